-- The table touched says whose rows have changed, so that a node can keep them in memory and never be stale.
-- Triggers fill it, so it holds for every writer. A row without a source says that the rows before the
-- position in its user_id have been deleted.

-- Only SQLite. Positions are handed out in the order of the commits.
CREATE TABLE touched (
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    source   TEXT NOT NULL,
    resolver TEXT NOT NULL,
    user_id  TEXT NOT NULL
);
CREATE TRIGGER attributes_insert AFTER INSERT ON attributes BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('attributes', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER attributes_update AFTER UPDATE ON attributes BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('attributes', OLD.resolver, OLD.user_id), ('attributes', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER attributes_delete AFTER DELETE ON attributes BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('attributes', OLD.resolver, OLD.user_id); END;
CREATE TRIGGER account_marks_insert AFTER INSERT ON account_marks BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('account_marks', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER account_marks_update AFTER UPDATE ON account_marks BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('account_marks', OLD.resolver, OLD.user_id), ('account_marks', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER account_marks_delete AFTER DELETE ON account_marks BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('account_marks', OLD.resolver, OLD.user_id); END;
CREATE TRIGGER group_members_insert AFTER INSERT ON group_members BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('group_members', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER group_members_update AFTER UPDATE ON group_members BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('group_members', OLD.resolver, OLD.user_id), ('group_members', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER group_members_delete AFTER DELETE ON group_members BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('group_members', OLD.resolver, OLD.user_id); END;
CREATE TRIGGER roles_insert AFTER INSERT ON roles BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('roles', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER roles_update AFTER UPDATE ON roles BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('roles', OLD.resolver, OLD.user_id), ('roles', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER roles_delete AFTER DELETE ON roles BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('roles', OLD.resolver, OLD.user_id); END;
CREATE TRIGGER ssh_keys_insert AFTER INSERT ON ssh_keys BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('ssh_keys', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER ssh_keys_update AFTER UPDATE ON ssh_keys BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('ssh_keys', OLD.resolver, OLD.user_id), ('ssh_keys', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER ssh_keys_delete AFTER DELETE ON ssh_keys BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('ssh_keys', OLD.resolver, OLD.user_id); END;
CREATE TRIGGER people_insert AFTER INSERT ON people WHEN NEW.profile <> '{}' BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('people', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER people_update AFTER UPDATE ON people WHEN OLD.profile <> '{}' OR NEW.profile <> '{}' BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('people', OLD.resolver, OLD.user_id), ('people', NEW.resolver, NEW.user_id); END;
CREATE TRIGGER people_delete AFTER DELETE ON people WHEN OLD.profile <> '{}' BEGIN
    INSERT INTO touched (source, resolver, user_id) VALUES ('people', OLD.resolver, OLD.user_id); END;
CREATE TRIGGER user_groups_update AFTER UPDATE ON user_groups BEGIN
    INSERT INTO touched (source, resolver, user_id) SELECT 'group_members', resolver, user_id FROM group_members WHERE group_id = NEW.id; END;

-- Only PostgreSQL. A position is the id of the transaction.
CREATE TABLE touched (
    position BIGINT NOT NULL DEFAULT txid_current(),
    source   TEXT NOT NULL,
    resolver TEXT NOT NULL,
    user_id  TEXT NOT NULL
);
CREATE INDEX touched_by_position ON touched (position);
-- It has no key, and logical replication could otherwise not delete from it.
ALTER TABLE touched REPLICA IDENTITY FULL;

CREATE FUNCTION touch_user() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF TG_OP <> 'INSERT' THEN
        INSERT INTO touched (source, resolver, user_id) VALUES (TG_TABLE_NAME, OLD.resolver, OLD.user_id);
    END IF;
    IF TG_OP = 'INSERT' OR TG_OP = 'UPDATE' AND (NEW.resolver, NEW.user_id) <> (OLD.resolver, OLD.user_id) THEN
        INSERT INTO touched (source, resolver, user_id) VALUES (TG_TABLE_NAME, NEW.resolver, NEW.user_id);
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER touch AFTER INSERT OR UPDATE OR DELETE ON attributes FOR EACH ROW EXECUTE FUNCTION touch_user();
CREATE TRIGGER touch AFTER INSERT OR UPDATE OR DELETE ON account_marks FOR EACH ROW EXECUTE FUNCTION touch_user();
CREATE TRIGGER touch AFTER INSERT OR UPDATE OR DELETE ON group_members FOR EACH ROW EXECUTE FUNCTION touch_user();
CREATE TRIGGER touch AFTER INSERT OR UPDATE OR DELETE ON roles FOR EACH ROW EXECUTE FUNCTION touch_user();
CREATE TRIGGER touch AFTER INSERT OR UPDATE OR DELETE ON ssh_keys FOR EACH ROW EXECUTE FUNCTION touch_user();
CREATE TRIGGER touch AFTER UPDATE OR DELETE ON people FOR EACH ROW EXECUTE FUNCTION touch_user();
CREATE TRIGGER touch_new AFTER INSERT ON people FOR EACH ROW WHEN (NEW.profile <> '{}') EXECUTE FUNCTION touch_user();

CREATE FUNCTION touch_members() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO touched (source, resolver, user_id) SELECT 'group_members', resolver, user_id FROM group_members WHERE group_id = NEW.id;
    RETURN NULL;
END $$;
CREATE TRIGGER touch AFTER UPDATE ON user_groups FOR EACH ROW EXECUTE FUNCTION touch_members();
