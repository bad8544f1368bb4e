"""Models that were trained elsewhere, on other series, and forecast without a fit."""
