SET NAMES utf8mb4, foreign_key_checks = 0;
CREATE TABLE `_remold_kept_2_0` (
  `key0` int NOT NULL,
  `loss0` tinyint DEFAULT NULL,
  `old0` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci,
  `new0` int DEFAULT NULL,
  `back0` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci,
  PRIMARY KEY (`key0`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `_remold_kept_2_0` VALUES
(2,0,'Red',1,'red');
CREATE TABLE `_remold_lanes` (
  `run` bigint unsigned NOT NULL,
  `step` varchar(100) COLLATE utf8mb4_bin NOT NULL,
  `lane` int NOT NULL,
  `table_name` text COLLATE utf8mb4_bin NOT NULL,
  `estimate` bigint unsigned NOT NULL,
  `position` text COLLATE utf8mb4_bin,
  `last` text COLLATE utf8mb4_bin NOT NULL,
  `rows_done` bigint unsigned NOT NULL,
  PRIMARY KEY (`run`,`step`,`lane`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
CREATE TABLE `_remold_runs` (
  `id` bigint unsigned NOT NULL,
  `undoes` bigint unsigned NOT NULL,
  `state` varchar(16) COLLATE utf8mb4_bin NOT NULL,
  `source` text COLLATE utf8mb4_bin NOT NULL,
  `user` text COLLATE utf8mb4_bin NOT NULL,
  `started` datetime NOT NULL,
  `finished` datetime DEFAULT NULL,
  `details` longtext COLLATE utf8mb4_bin NOT NULL,
  `schema_before` longtext COLLATE utf8mb4_bin NOT NULL,
  `schema_after` longtext COLLATE utf8mb4_bin NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_remold_runs` VALUES
(1,0,'done','V1.schema','root@localhost','2026-12-25 17:15:45','2026-12-25 17:15:45','{\"archive\":{\"dropped_rows\":{},\"dropped_tables\":{},\"values\":[]},\"changes\":9,\"facts\":{\"adopted\":[],\"cautious\":[],\"clustered\":false,\"names\":{},\"revision\":4,\"short_statements\":false,\"tables\":{},\"time_zone\":\"\",\"unchecked\":[],\"undeclared\":{}},\"losses\":0,\"offline\":false,\"prepared\":false,\"pruned\":false,\"redoes\":0,\"strict\":false,\"versions\":{}}','','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n'),
(2,0,'done','V2.schema','root@localhost','2026-12-25 17:15:45','2026-12-25 17:15:45','{\"archive\":{\"dropped_rows\":{},\"dropped_tables\":{},\"values\":[{\"by_row_number\":false,\"new_table\":\"items\",\"old_table\":\"items\",\"slots\":[{\"has_way_back\":true,\"new_property\":\"color\",\"number\":0,\"old_property\":\"color\"}],\"storage\":\"_remold_kept_2_0\"}]},\"changes\":8,\"facts\":{\"adopted\":[],\"cautious\":[],\"clustered\":false,\"names\":{},\"revision\":4,\"short_statements\":false,\"tables\":{},\"time_zone\":\"\",\"unchecked\":[],\"undeclared\":{}},\"losses\":0,\"offline\":false,\"prepared\":false,\"pruned\":false,\"redoes\":0,\"strict\":false,\"versions\":{}}','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n','table items @plain {\n    id: int\n    color: ref(colors)? @lookup(name = color)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n\ntable colors @plain @from(items, color IS NOT NULL) @distinct {\n    id: int @auto_increment\n    name: string @length(9) @unique @convert(color)\n    @key(id)\n}\n');
CREATE TABLE `_remold_state` (
  `id` tinyint NOT NULL,
  `format` int NOT NULL,
  `version` bigint unsigned NOT NULL,
  `swapping` tinyint(1) NOT NULL,
  `schema_text` longtext COLLATE utf8mb4_bin NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_remold_state` VALUES
(1,1,2,0,'table items @plain {\n    id: int\n    color: ref(colors)? @lookup(name = color)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n\ntable colors @plain @from(items, color IS NOT NULL) @distinct {\n    id: int @auto_increment\n    name: string @length(9) @unique @convert(color)\n    @key(id)\n}\n');
CREATE TABLE `_remold_steps` (
  `run` bigint unsigned NOT NULL,
  `name` varchar(100) COLLATE utf8mb4_bin NOT NULL,
  `done` tinyint(1) NOT NULL,
  `note` text COLLATE utf8mb4_bin NOT NULL,
  PRIMARY KEY (`run`,`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
CREATE TABLE `colors` (
  `id` int NOT NULL AUTO_INCREMENT,
  `name` varchar(9) CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `ux_name` (`name`)
) ENGINE=InnoDB AUTO_INCREMENT=3 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `colors` VALUES
(2,'blue'),
(1,'red');
CREATE TABLE `items` (
  `id` int NOT NULL,
  `color_id` int DEFAULT NULL,
  `stock` varchar(9) CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `ix_color_id` (`color_id`),
  CONSTRAINT `fk_items__color_id` FOREIGN KEY (`color_id`) REFERENCES `colors` (`id`) ON DELETE RESTRICT ON UPDATE RESTRICT
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `items` VALUES
(1,1,'7'),
(2,1,'many'),
(3,2,'08'),
(4,NULL,NULL);
CREATE TABLE `orders` (
  `id` int NOT NULL,
  `item_id` int NOT NULL,
  PRIMARY KEY (`id`),
  KEY `ix_item_id` (`item_id`),
  CONSTRAINT `fk_orders__item_id` FOREIGN KEY (`item_id`) REFERENCES `items` (`id`) ON DELETE RESTRICT ON UPDATE RESTRICT
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `orders` VALUES
(1,1),
(2,3);
