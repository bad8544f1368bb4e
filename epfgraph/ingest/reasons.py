"""Why values are left out, in the same words for every source."""

EXAA = "prices of EXAA's 10:15 auction (sequence 2), not of the coupled day-ahead auction"
INTRADAY = "intraday values, not day-ahead ones"
MEASURED = "measured values, not day-ahead forecasts"
LONG_TERM = "week-, month- or year-ahead values, not day-ahead ones"
TOTAL_SCHEDULE = "total schedules, which include intraday trade"
NOT_A_ZONE = "not a bidding zone, but a control area that is part of one, or another area"
NO_VARIABLE = "not a variable that a dataset holds"
