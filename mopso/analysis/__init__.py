"""Judge fronts and studies: indicators, statistics, claims, tables and plots.

Import the module that you need. Nothing is loaded here, so that a worker that only scores
fronts pays for neither matplotlib nor pandas.
"""
