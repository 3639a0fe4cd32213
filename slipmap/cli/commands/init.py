"""`slipmap init`."""

import click


@click.command()
@click.argument("dem")
@click.option("--out", default="slipmap.toml", show_default=True, metavar="FILE", help="The config to write.")
@click.option("--crs", help="The DEM's CRS, if its file has none or a wrong one.")
@click.option("--overwrite", is_flag=True, help="Replace an existing config.")
def command(dem: str, out: str, crs: str | None, overwrite: bool) -> None:
    """Write a commented config for a DEM."""
    from slipmap.io.starter import init

    path = init(dem, out, crs=crs, overwrite=overwrite)
    click.echo(f"Wrote {path}. Put in your own strengths, then: slipmap run {path} --out results")
