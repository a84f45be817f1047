CREATE TABLE staff (
    id INTEGER PRIMARY KEY AUTOINCREMENT, login TEXT NOT NULL UNIQUE, hash TEXT,
    first_name TEXT, last_name TEXT, mail TEXT, phone TEXT
);
INSERT INTO staff (login, first_name, last_name, mail, phone) VALUES
    ('mira', 'Mira', 'Kovač', 'mira@example.org', '+49 30 555 0100'),
    ('theo', 'Theo', 'Okafor', 'theo@example.org', NULL);
