-- Slow hashes of the passwords that were set within the last hour, in stores that still take the previous one.
CREATE TABLE recent_passwords (
    account          TEXT PRIMARY KEY,
    version          TEXT NOT NULL, -- empty if it is not known
    previous_version TEXT NOT NULL, -- what a replica that lags still shows, or empty
    hash             TEXT NOT NULL,
    expires          BIGINT NOT NULL
);

-- The conversions of stored data that have been made. They need the secret, which a migration lacks.
CREATE TABLE upgrades (
    name TEXT PRIMARY KEY
);
