INSERT INTO makers (code) VALUES ('1'), (' 02'), ('acme');
INSERT INTO leaflets (_data, pages) VALUES ('{"title": "Spring"}', 4);
INSERT INTO products (sku, color, note, doc, maker_id, _data) VALUES
 ('A-1', '255', 'it''s grün', '{"watts": 2000}', 1, '{"size": "12", "weight": 250}'),
 ('B-2', 'black', NULL, NULL, 3, '{"size": "XL"}'),
 ('C-3', ' 007', '😀', '[1, 2.5]', NULL, NULL);
