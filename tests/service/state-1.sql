-- A store of schema version 1. Every later release must still open it.
CREATE TABLE records (key TEXT PRIMARY KEY, value BLOB NOT NULL);
INSERT INTO records VALUES ('shed/é', X'00FF01');
PRAGMA user_version = 1;
