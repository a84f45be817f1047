-- The nodes that ran lately, for consoles to offer in the policy field edumfanode.
CREATE TABLE nodes (
    name    TEXT PRIMARY KEY,
    expires BIGINT NOT NULL
);
