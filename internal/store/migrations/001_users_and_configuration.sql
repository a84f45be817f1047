-- One row. head counts the entries of changes; its row lock puts them in the order of their commits.
CREATE TABLE meta (
    id             INTEGER PRIMARY KEY,
    head           BIGINT NOT NULL,
    config_version BIGINT NOT NULL,
    key_check      TEXT NOT NULL,
    has_served     INTEGER NOT NULL
);
INSERT INTO meta VALUES (1, 0, 0, '', 0);

-- What every node has to learn of: ended logins and stale caches.
CREATE TABLE changes (
    seq     BIGINT PRIMARY KEY,
    kind    TEXT NOT NULL,
    subject TEXT NOT NULL,
    spared  TEXT NOT NULL,
    made    BIGINT NOT NULL,
    expires BIGINT NOT NULL
);

CREATE TABLE admins (
    folded        TEXT PRIMARY KEY,
    name          TEXT NOT NULL,
    password_hash TEXT NOT NULL
);

CREATE TABLE resolvers (
    id       {{id}},
    name     TEXT NOT NULL UNIQUE,
    type     TEXT NOT NULL,
    settings TEXT NOT NULL -- JSON, encrypted
);

CREATE TABLE realms (
    id         {{id}},
    name       TEXT NOT NULL UNIQUE,
    is_default INTEGER NOT NULL
);

CREATE TABLE realm_resolvers (
    realm    TEXT NOT NULL REFERENCES realms (name) ON DELETE CASCADE,
    resolver TEXT NOT NULL REFERENCES resolvers (name),
    priority INTEGER NOT NULL, -- 0 is none
    place    INTEGER NOT NULL,
    since    BIGINT NOT NULL,  -- meta.head when it joined; older tokens have ended
    PRIMARY KEY (realm, resolver)
);

CREATE TABLE policies (
    id         {{id}},
    name       TEXT NOT NULL UNIQUE,
    definition TEXT NOT NULL -- JSON
);

CREATE TABLE attributes (
    id       {{id}},
    resolver TEXT NOT NULL REFERENCES resolvers (name) ON DELETE CASCADE,
    user_id  TEXT NOT NULL,
    realm    TEXT NOT NULL REFERENCES realms (name) ON DELETE CASCADE,
    name     TEXT NOT NULL,
    value    TEXT NOT NULL, -- JSON if is_list
    is_list  INTEGER NOT NULL,
    type     TEXT NOT NULL,
    UNIQUE (resolver, user_id, realm, name)
);
CREATE INDEX attributes_by_name ON attributes (realm, resolver, name);

CREATE TABLE local_users (
    resolver      TEXT NOT NULL REFERENCES resolvers (name),
    id            TEXT NOT NULL,
    name          TEXT NOT NULL,
    folded        TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    givenname     TEXT NOT NULL,
    surname       TEXT NOT NULL,
    email         TEXT NOT NULL,
    mobile        TEXT NOT NULL,
    phone         TEXT NOT NULL,
    description   TEXT NOT NULL,
    PRIMARY KEY (resolver, id),
    UNIQUE (resolver, folded)
);

CREATE TABLE api_tokens (
    id        {{id}},
    hash      TEXT NOT NULL UNIQUE,
    name      TEXT NOT NULL,
    realm     TEXT NOT NULL, -- empty for a local administrator, as is resolver
    resolver  TEXT NOT NULL,
    user_id   TEXT NOT NULL,
    user_name TEXT NOT NULL,
    seq       BIGINT NOT NULL,
    made      BIGINT NOT NULL,
    expires   BIGINT NOT NULL
);
CREATE INDEX api_tokens_by_user ON api_tokens (resolver, user_id);

CREATE TABLE walks (
    walk    TEXT NOT NULL,
    number  INTEGER NOT NULL,
    ids     TEXT NOT NULL, -- JSON
    expires BIGINT NOT NULL,
    PRIMARY KEY (walk, number)
);

CREATE TABLE audit (
    id            {{id}},
    date          TEXT NOT NULL,
    action        TEXT NOT NULL,
    success       INTEGER NOT NULL,
    user_name     TEXT NOT NULL,
    realm         TEXT NOT NULL,
    resolver      TEXT NOT NULL,
    administrator TEXT NOT NULL,
    client        TEXT NOT NULL,
    info          TEXT NOT NULL,
    policies      TEXT NOT NULL,
    node          TEXT NOT NULL,
    duration      DOUBLE PRECISION NOT NULL,
    user_id       TEXT NOT NULL
);
CREATE INDEX audit_by_user ON audit (resolver, user_id, id);
