-- What the service says about an account, where the user's store cannot. An ordinary account has no row.
CREATE TABLE account_marks (
    resolver    TEXT NOT NULL,
    user_id     TEXT NOT NULL,
    folded      TEXT NOT NULL,   -- the user's name, to find them by while their resolver is down
    disabled    INTEGER NOT NULL,
    expires     BIGINT NOT NULL, -- 0 is never
    must_change INTEGER NOT NULL,
    reason      TEXT NOT NULL,
    PRIMARY KEY (resolver, user_id)
);
CREATE INDEX account_marks_by_name ON account_marks (resolver, folded);

-- The last event of each kind. It outlives the audit log's rows.
CREATE TABLE account_events (
    resolver TEXT NOT NULL,
    user_id  TEXT NOT NULL,
    kind     TEXT NOT NULL,
    made     BIGINT NOT NULL,
    cause    TEXT NOT NULL,
    PRIMARY KEY (resolver, user_id, kind)
);

CREATE TABLE reset_codes (
    hash     TEXT PRIMARY KEY,
    resolver TEXT NOT NULL,
    user_id  TEXT NOT NULL,
    realm    TEXT NOT NULL,
    by_admin INTEGER NOT NULL,
    seal     TEXT NOT NULL, -- made of the code, the address and the password's version
    expires  BIGINT NOT NULL
);
CREATE INDEX reset_codes_by_user ON reset_codes (resolver, user_id);

-- The mails that users have asked for within the last hour.
CREATE TABLE recovery_mails (
    resolver TEXT NOT NULL,
    user_id  TEXT NOT NULL,
    expires  BIGINT NOT NULL
);
CREATE INDEX recovery_mails_by_user ON recovery_mails (resolver, user_id);
