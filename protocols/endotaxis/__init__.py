"""The experiments of Zhang, Rosenberg, Perona and Meister (2022), one script per figure."""
