"""Execute the notebooks with papermill, merge their results and render the book.

This is the machinery behind the ``mopso`` command, and no part of the public API.
"""
