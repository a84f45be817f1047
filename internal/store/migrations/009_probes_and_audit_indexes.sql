-- What a node writes to learn whether it can.
CREATE TABLE probes (
    id      TEXT PRIMARY KEY,
    padding TEXT NOT NULL,
    expires BIGINT NOT NULL
);

-- One row, which tells this database's nodes from others in the metrics.
CREATE TABLE cluster (
    id TEXT PRIMARY KEY
);

CREATE INDEX audit_by_date ON audit (date);
CREATE INDEX audit_by_name ON audit (LOWER(user_name), id);
CREATE INDEX audit_by_administrator ON audit (LOWER(administrator), id);
CREATE INDEX audit_by_realm ON audit (realm, id);
CREATE INDEX audit_refusals ON audit (id) WHERE success = 0;

-- How many audit rows of each kind a block of ids has. It is made from them, so no backup has it.
CREATE TABLE audit_blocks (
    block         BIGINT NOT NULL,
    realm         TEXT NOT NULL,
    administrator TEXT NOT NULL,
    success       INTEGER NOT NULL,
    total         BIGINT NOT NULL,
    first_date    TEXT NOT NULL,
    last_date     TEXT NOT NULL,
    PRIMARY KEY (block, realm, administrator, success)
);

-- Only SQLite
INSERT INTO cluster VALUES (LOWER(HEX(RANDOMBLOB(4))));

-- Only PostgreSQL
INSERT INTO cluster VALUES (SUBSTR(MD5(CAST(RANDOM() AS TEXT)), 1, 8));
ANALYZE audit;
