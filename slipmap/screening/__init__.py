"""The ground model, slip surfaces, their columns, the search and its spread over Dask."""
