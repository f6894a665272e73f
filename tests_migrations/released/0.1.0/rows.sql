INSERT INTO items VALUES (1, 'red', '7'), (2, 'Red', 'many'), (3, 'blue', '08'), (4, NULL, NULL);
INSERT INTO orders VALUES (1, 1), (2, 3);
