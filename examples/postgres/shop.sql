CREATE TABLE customers (id integer PRIMARY KEY, name text NOT NULL, country text NOT NULL, notes text);
CREATE TABLE warehouses (code text PRIMARY KEY, country text NOT NULL);
CREATE TABLE orders (
    id integer PRIMARY KEY,
    customer_id integer NOT NULL REFERENCES customers ON UPDATE CASCADE,
    warehouse text REFERENCES warehouses,
    total numeric(10, 2) NOT NULL,
    placed date NOT NULL
);

INSERT INTO customers VALUES (1, 'Ada', 'FR'), (2, 'Bob', 'AT');
INSERT INTO warehouses VALUES ('lyon', 'FR'), ('graz', 'AT');
INSERT INTO orders VALUES (7, 1, 'lyon', 19.99, '2026-01-05'), (8, 2, 'graz', 250, '2026-01-06');
