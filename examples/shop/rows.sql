-- Rows for V001.schema, as years of typing leave them. Implicit properties are keys of _data.
INSERT INTO categories (id, parent_id, _data) VALUES
    (1, NULL, '{"title": "Home"}'),
    (2, 1,    '{"title": "Lighting"}'),
    (3, 1,    '{"title": "Kitchen"}');

INSERT INTO products (id, sku, colour, cents, category_id, _data) VALUES
    (1, 'L-1', '255',   2450, 2,    '{"title": "Desk lamp", "weight": "1.2", "status": "live"}'),
    (2, 'L-2', 'black', 8900, 2,    '{"title": "Floor lamp", "weight": "4.125", "status": "live"}'),
    (3, 'K-1', ' 007',  450,  3,    '{"title": "Café cup", "weight": "0,3", "status": "draft"}'),
    (4, 'K-2', '-1',    3999, 3,    '{"title": "Kettle", "weight": " 1.10 ", "status": "sold out"}'),
    (5, 'K-2', '12.6',  1875, 3,    '{"title": "Teapot", "weight": "heavy"}'),
    (6, 'G-1', NULL,    2500, NULL, '{"title": "Gift card"}');
