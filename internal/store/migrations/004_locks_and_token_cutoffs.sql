-- The users and names that a request is changing. A row holds until its request ends, or until it
-- expires because its node no longer renews it.
CREATE TABLE locks (
    name    TEXT PRIMARY KEY,
    holder  TEXT NOT NULL,
    expires BIGINT NOT NULL -- by the database's clock
);

-- When the tokens of a user or a name were last ended. The table changes forgets that after an hour,
-- and a trusted JWT may last for years.
CREATE TABLE token_cutoffs (
    subject TEXT PRIMARY KEY,
    made    BIGINT NOT NULL
);
