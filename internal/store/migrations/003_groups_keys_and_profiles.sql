-- A user's permanent ids and their profile. The row is made when one of those is first needed.
CREATE TABLE people (
    id       {{id}},
    uuid     TEXT NOT NULL UNIQUE,
    resolver TEXT NOT NULL, -- empty for a local administrator
    user_id  TEXT NOT NULL,
    made     BIGINT NOT NULL,
    profile  TEXT NOT NULL, -- JSON
    UNIQUE (resolver, user_id)
);

CREATE TABLE user_groups (
    id     {{id}},
    uuid   TEXT NOT NULL UNIQUE,
    realm  TEXT NOT NULL REFERENCES realms (name) ON DELETE CASCADE,
    name   TEXT NOT NULL,
    folded TEXT NOT NULL,
    UNIQUE (realm, folded)
);

CREATE TABLE group_members (
    resolver TEXT NOT NULL,
    user_id  TEXT NOT NULL,
    group_id BIGINT NOT NULL REFERENCES user_groups (id) ON DELETE CASCADE,
    PRIMARY KEY (resolver, user_id, group_id)
);
CREATE INDEX group_members_by_group ON group_members (group_id);

CREATE TABLE roles (
    resolver TEXT NOT NULL,
    user_id  TEXT NOT NULL,
    realm    TEXT NOT NULL REFERENCES realms (name) ON DELETE CASCADE,
    name     TEXT NOT NULL,
    place    INTEGER NOT NULL,
    PRIMARY KEY (resolver, user_id, realm, name)
);

CREATE TABLE ssh_keys (
    id          {{id}},
    resolver    TEXT NOT NULL,
    user_id     TEXT NOT NULL,
    title       TEXT NOT NULL,
    line        TEXT NOT NULL,
    fingerprint TEXT NOT NULL UNIQUE,
    made        BIGINT NOT NULL
);
CREATE INDEX ssh_keys_by_user ON ssh_keys (resolver, user_id);

CREATE TABLE synchronizations (
    id          {{id}},
    resolver    TEXT NOT NULL,
    user_id     TEXT NOT NULL,
    type        TEXT NOT NULL,
    mailbox     TEXT NOT NULL,
    status      TEXT NOT NULL,
    last_resync BIGINT NOT NULL, -- milliseconds; 0 is never
    UNIQUE (resolver, user_id, type)
);
