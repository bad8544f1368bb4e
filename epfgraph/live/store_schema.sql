-- Times are UTC, as 2024-07-01T09:30:00Z. Days are delivery days, as 2024-07-02.

CREATE TABLE issues (
    issue INTEGER PRIMARY KEY,
    day TEXT NOT NULL,
    issued_at TEXT NOT NULL,
    in_time INTEGER NOT NULL,  -- before the day's auction closed
    morning TEXT NOT NULL,  -- the Brussels date of the job; at most the day before delivery
    model TEXT NOT NULL,
    information TEXT NOT NULL,
    run TEXT NOT NULL,  -- a digest of the run's settings and training data
    fit TEXT NOT NULL,  -- the fit knows the days before this one
    resolution TEXT NOT NULL,
    simulated INTEGER NOT NULL,  -- the model or the data
    simulated_data INTEGER NOT NULL,
    notices TEXT NOT NULL,  -- on late or missing inputs, one a line
    UNIQUE (day, run, information, issue)
);

-- A run with other quantiles adds their columns.
CREATE TABLE forecasts (
    issue INTEGER NOT NULL REFERENCES issues,
    zone TEXT NOT NULL,
    time TEXT NOT NULL,
    forecast REAL NOT NULL,
    q05 REAL, q10 REAL, q25 REAL, q50 REAL, q75 REAL, q90 REAL, q95 REAL,
    PRIMARY KEY (issue, zone, time)
) WITHOUT ROWID;

CREATE TABLE prices (
    resolution TEXT NOT NULL,
    time TEXT NOT NULL,
    zone TEXT NOT NULL,
    price REAL NOT NULL,
    PRIMARY KEY (resolution, time, zone)
) WITHOUT ROWID;

-- The job's own state, as NumPy archives: what later bands learn from, and recalibrated models.
CREATE TABLE records (issue INTEGER PRIMARY KEY REFERENCES issues, arrays BLOB NOT NULL);
CREATE TABLE fits (
    run TEXT NOT NULL,
    information TEXT NOT NULL,
    fit TEXT NOT NULL,
    arrays BLOB NOT NULL,
    PRIMARY KEY (run, information, fit)
);

CREATE TRIGGER issues_stay BEFORE UPDATE ON issues
BEGIN SELECT RAISE(ABORT, 'A stored forecast is never changed.'); END;
CREATE TRIGGER forecasts_stay BEFORE UPDATE ON forecasts
BEGIN SELECT RAISE(ABORT, 'A stored forecast is never changed.'); END;

-- New in format 2.

-- One run's forecasts under one information set.
CREATE TABLE tracks (
    run TEXT NOT NULL,
    information TEXT NOT NULL,
    track TEXT NOT NULL,  -- the model, and what sets the run apart from its others in this set
    label TEXT,  -- the information set as results name it, with any inputs from hindsight
    settings TEXT,  -- JSON. Like the label, unknown until the run's first job in this format
    PRIMARY KEY (run, information)
);

-- Of a track's issues for a day, all are superseded but the last in time, or else the last.
CREATE VIEW tracked AS
SELECT issues.*, track, coalesce(label, information) AS label, EXISTS (
    SELECT 1 FROM issues AS other
    WHERE (other.day, other.run, other.information) = (issues.day, issues.run, issues.information)
    AND (other.in_time, other.issued_at, other.issue)
        > (issues.in_time, issues.issued_at, issues.issue)
) AS superseded
FROM issues JOIN tracks USING (run, information);

CREATE VIEW scored AS
SELECT day, issued_at, in_time, model, information, forecasts.*, price AS actual,
    run, track, superseded
FROM tracked JOIN forecasts USING (issue) LEFT JOIN prices USING (resolution, time, zone);

CREATE VIEW scores AS
SELECT issue, day, issued_at, in_time, model, information, zone,
    avg(abs(forecast - actual)) AS mae, abs(avg(forecast - actual)) AS dae, run, track, superseded
FROM scored GROUP BY issue, zone HAVING count(actual) = count(*);

-- Of a run with a horizon, every day of it. The first is in `forecasts` too.
CREATE TABLE outlooks (
    issue INTEGER NOT NULL REFERENCES issues,
    zone TEXT NOT NULL,
    time TEXT NOT NULL,
    days_ahead INTEGER NOT NULL,  -- 1 is the issue's day
    forecast REAL NOT NULL,
    q05 REAL, q10 REAL, q25 REAL, q50 REAL, q75 REAL, q90 REAL, q95 REAL,
    PRIMARY KEY (issue, zone, time)
) WITHOUT ROWID;

CREATE TRIGGER outlooks_stay BEFORE UPDATE ON outlooks
BEGIN SELECT RAISE(ABORT, 'A stored forecast is never changed.'); END;

CREATE VIEW scored_outlooks AS
SELECT day, issued_at, in_time, model, information, outlooks.*, price AS actual,
    run, track, superseded
FROM tracked JOIN outlooks USING (issue) LEFT JOIN prices USING (resolution, time, zone);

-- New in format 3.

-- Base, peak and spreads of the issue's day, from its scenarios.
CREATE TABLE products (
    issue INTEGER NOT NULL REFERENCES issues,
    zone TEXT NOT NULL,  -- for a zone_spread two of them, as DE_LU-FR
    product TEXT NOT NULL,
    mean REAL, q05 REAL, q10 REAL, q50 REAL, q90 REAL, q95 REAL,
    PRIMARY KEY (issue, zone, product)
);

CREATE TRIGGER products_stay BEFORE UPDATE ON products
BEGIN SELECT RAISE(ABORT, 'A stored forecast is never changed.'); END;
