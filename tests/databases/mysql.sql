CREATE DATABASE shop COLLATE utf8mb4_general_ci;
USE shop;
SET sql_mode = '';
CREATE TABLE sites (code varchar(10) PRIMARY KEY, country char(2));
CREATE TABLE customers (id int PRIMARY KEY, name text, password varchar(60));
CREATE TABLE orders (
    id int PRIMARY KEY, customer_id int, site_code varchar(10), total decimal(10, 2),
    FOREIGN KEY (customer_id) REFERENCES customers (id) ON DELETE CASCADE ON UPDATE CASCADE,
    FOREIGN KEY (site_code) REFERENCES sites (code) ON DELETE SET NULL ON UPDATE CASCADE
);
CREATE TABLE `order lines` (
    order_id int, `no.` int, qty int, PRIMARY KEY (order_id, `no.`),
    FOREIGN KEY (order_id) REFERENCES orders (id) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE notes (
    id int PRIMARY KEY, order_id int, line int,
    FOREIGN KEY (order_id, line) REFERENCES `order lines` (order_id, `no.`) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE visits (
    customer_id int, site_code varchar(10), times int, PRIMARY KEY (customer_id, site_code),
    FOREIGN KEY (customer_id) REFERENCES customers (id) ON DELETE CASCADE ON UPDATE CASCADE,
    FOREIGN KEY (site_code) REFERENCES sites (code) ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE TABLE folders (id int PRIMARY KEY, parent_id int, FOREIGN KEY (parent_id) REFERENCES folders (id) ON DELETE CASCADE);
CREATE TABLE tickets (id int PRIMARY KEY, customerId int) PARTITION BY HASH (id) PARTITIONS 2;
CREATE TABLE audit (what text);
CREATE TABLE kinds (
    id binary(4) PRIMARY KEY, yes boolean, small smallint, big bigint unsigned, plain int unsigned, single float,
    twice double, exact decimal(30, 4), padded char(4), day date, clock time, clock3 time(3), local datetime,
    local6 datetime(6), instant timestamp NULL, instant3 timestamp(3) NULL, born year, doc json,
    mood enum('calm', 'cross'), moods set('calm', 'cross'), flag bit(1), flags bit(12), fallback int DEFAULT 7,
    sum int AS (small + 1), shape geometry, photo blob
);

INSERT INTO sites VALUES ('LYON', 'FR'), ('Graz', 'AT'), ('Köln', 'DE');
INSERT INTO customers VALUES (1, 'Ada', 'hash-of-ada'), (2, 'Bob', 'hash-of-bob'), (3, 'Cy', NULL);
INSERT INTO orders VALUES (7, 1, 'lyon', 19.99), (8, 2, 'GRAZ', 250), (9, 3, 'koln', 5), (10, 3, 'LYON', 1);
INSERT INTO `order lines` VALUES (7, 1, 2), (7, 2, 1), (8, 1, 5), (9, 1, 1);
INSERT INTO notes VALUES (1, 7, 2), (2, 8, 1), (3, 9, 1);
INSERT INTO visits VALUES (1, 'lyon', 3), (2, 'Graz', 1), (3, 'graz', 2), (3, 'Köln', 9);
INSERT INTO folders VALUES (1, NULL), (2, 1), (3, 2), (4, NULL);
INSERT INTO tickets VALUES (1, 3), (2, 3), (3, 44);
INSERT INTO kinds VALUES (
    x'01', true, -3, 18446744073709551615, 4000000000, 1.2345678, 250, 12345678901234567890.5, 'ab', '0050-01-05',
    '-100:00:01', '10:00:00.5', '1960-01-05 10:00', '2026-01-05 10:00:00.12', '2026-01-05 10:00',
    '2026-01-05 10:00:00.12', 2026, '{"b":1,"a":[1.50, "é"]}', 'calm', 'cross,calm', 1, b'000100000011', NULL,
    DEFAULT, POINT(1, 2), x'ff'
);
INSERT INTO kinds (id, day, local, flag, flags, moods) VALUES (x'02', '0000-00-00', '0000-00-00', 0, 0, '');
INSERT INTO kinds (id) VALUES (x'03');
