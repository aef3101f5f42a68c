CREATE EXTENSION citext;
CREATE EXTENSION hstore;
CREATE SCHEMA north;
CREATE SCHEMA "South Side";
CREATE TYPE mood AS ENUM ('calm', 'cross');
CREATE DOMAIN price AS numeric(10, 2);

CREATE TABLE customers (id serial PRIMARY KEY, name text, password_hash text, stripe_customer_id int);
CREATE TABLE categories (id int PRIMARY KEY, parent_id int REFERENCES categories, name text);
CREATE TABLE orders (id int, placed date, customer_id int, total price, PRIMARY KEY (id, placed))
    PARTITION BY RANGE (placed);
CREATE TABLE orders_2026 PARTITION OF orders FOR VALUES FROM ('2026-01-01') TO ('2027-01-01');
CREATE TABLE orders_other PARTITION OF orders DEFAULT;
CREATE TABLE "Order ""Lines"", old" (
    "Placed On" date, "order" int, "no." int, "null" text, PRIMARY KEY ("order", "no."),
    FOREIGN KEY ("Placed On", "order") REFERENCES orders (placed, id) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE favourites (customer int REFERENCES customers, category int REFERENCES categories);
CREATE TABLE north.parts (sku citext PRIMARY KEY, qty int);
CREATE TABLE "South Side".parts (sku text NOT NULL UNIQUE, qty int, north_sku citext REFERENCES north.parts);
CREATE TABLE steps (id int PRIMARY KEY DEFERRABLE, title text);
CREATE TABLE unused (id uuid PRIMARY KEY);
CREATE TABLE "Größen" (id int PRIMARY KEY);
CREATE TABLE audit (at timestamptz, what text);
CREATE UNLOGGED TABLE sessions (id int PRIMARY KEY);
CREATE VIEW big_orders AS SELECT * FROM orders WHERE total > 100;
CREATE TABLE kinds (
    id bytea PRIMARY KEY, yes bool, small int2, big int8, single float4, double float8, exact numeric(30, 4),
    free numeric, cash money, padded char(4), day date, clock time, clock3 time(3), zoned timetz, local timestamp,
    local0 timestamp(0), instant timestamptz, instant0 timestamptz(0), span interval, doc json, docb jsonb,
    tag uuid, mood mood, host inet, net cidr, mac macaddr, flag bit(1), flags bit(12), some_flags varbit(20),
    spot point, pairs hstore, numbers int[], words text[], amounts numeric(6, 2)[], days date[], moods mood[],
    instants timestamptz[], during int4range, period tstzrange, markup xml, fallback int DEFAULT 7,
    search tsvector, twice int GENERATED ALWAYS AS (small * 2) STORED, photo bytea
);

INSERT INTO customers VALUES (1, 'Ada', 'hash-of-ada', 900), (2, 'Bob', 'hash-of-bob', 901);
INSERT INTO categories VALUES (1, NULL, 'all'), (2, 1, 'tools');
INSERT INTO orders VALUES (7, '2026-01-05', 1, 19.99), (8, '2025-03-01', 2, 250), (9, '2026-02-01', 3, 5);
INSERT INTO "Order ""Lines"", old" VALUES ('2026-01-05', 7, 1, 'x'), ('2025-03-01', 8, 1, NULL);
INSERT INTO favourites VALUES (1, 2);
INSERT INTO north.parts VALUES ('P1', -2);
INSERT INTO "South Side".parts VALUES ('P1', 5, 'p1');
INSERT INTO steps VALUES (1, 'wash'), (2, 'rinse'), (3, 'dry');
INSERT INTO kinds VALUES (
    '\x01', true, -3, 9007199254740993, 1.1, 250, 12345678901234567890.5, 0.10, 12.34, 'ab', '2026-01-05',
    '10:00:00.5', '24:00', '10:00:00.25+02', '2026-01-05 10:00:00.12', '1960-01-05 10:00', '2026-01-05 10:00:00.12+01',
    '2026-01-05 10:00Z', '1 year 2 months -3 days 04:05:06.789', '{"b":  1}', '{"b":1,"a":[1.50]}',
    'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', 'calm', '192.0.2.1', '192.0.2.0/24', '08:00:2b:01:02:03', '1',
    '000100000011', '101', '(1.5,2)', 'b=>1,a=>NULL', '{1,NULL}', '{"a b",é}', '{1.50,2}', '{2026-01-05}', '{cross}',
    '{2026-01-05 10:00Z}', '[1,5)', '[2026-01-05 10:00Z,)', '<a/>', NULL, 'a b', DEFAULT, '\xff'
);
INSERT INTO kinds (id, single, double, free, day, local, instant, numbers, flags, span)
VALUES ('\x02', 'NaN', '-Infinity', 'NaN', 'infinity', '-infinity', 'infinity', '{}', '000000000000', '-0.0005 s');
INSERT INTO kinds (id) VALUES ('\x03');
