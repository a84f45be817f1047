-- The link to the MFA server. It has one row or none.
CREATE TABLE mfa_link (
    settings TEXT NOT NULL -- JSON, encrypted
);

-- The MFA server's token for each login of ours that has one.
CREATE TABLE mfa_logins (
    token_id TEXT PRIMARY KEY,
    token    TEXT NOT NULL, -- encrypted
    expires  BIGINT NOT NULL
);
