"""The market's facts and mechanics: zones, borders, calendar, price limits, clearing."""
