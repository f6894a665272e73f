SET NAMES utf8mb4, foreign_key_checks = 0;
CREATE TABLE `_remold_lanes` (
  `run` bigint(20) unsigned NOT NULL,
  `step` varchar(100) NOT NULL,
  `lane` int(11) NOT NULL,
  `table_name` text NOT NULL,
  `estimate` bigint(20) unsigned NOT NULL,
  `position` text DEFAULT NULL,
  `last` text NOT NULL,
  `rows_done` bigint(20) unsigned NOT NULL,
  PRIMARY KEY (`run`,`step`,`lane`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
CREATE TABLE `_remold_runs` (
  `id` bigint(20) unsigned NOT NULL,
  `undoes` bigint(20) unsigned NOT NULL,
  `state` varchar(16) NOT NULL,
  `source` text NOT NULL,
  `user` text NOT NULL,
  `started` datetime NOT NULL,
  `finished` datetime DEFAULT NULL,
  `details` longtext NOT NULL,
  `schema_before` longtext NOT NULL,
  `schema_after` longtext NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_remold_runs` VALUES
(1,0,'done','V1.schema','root@localhost','2026-12-25 17:15:37','2026-12-25 17:15:37','{\"archive\":{\"dropped_rows\":{},\"dropped_tables\":{},\"values\":[]},\"changes\":9,\"facts\":{\"adopted\":[],\"cautious\":[],\"clustered\":false,\"names\":{},\"revision\":4,\"short_statements\":false,\"tables\":{},\"time_zone\":\"\",\"unchecked\":[],\"undeclared\":{}},\"losses\":0,\"offline\":false,\"prepared\":false,\"pruned\":false,\"redoes\":0,\"strict\":false,\"versions\":{}}','','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n'),
(2,0,'done','V2.schema','root@localhost','2026-12-25 17:15:37','2026-12-25 17:15:37','{\"archive\":{\"dropped_rows\":{},\"dropped_tables\":{},\"values\":[]},\"changes\":6,\"facts\":{\"adopted\":[],\"cautious\":[],\"clustered\":false,\"names\":{},\"revision\":4,\"short_statements\":false,\"tables\":{},\"time_zone\":\"\",\"unchecked\":[],\"undeclared\":{}},\"losses\":0,\"offline\":false,\"prepared\":false,\"pruned\":false,\"redoes\":0,\"strict\":false,\"versions\":{}}','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n','table items @plain {\n    id: int\n    color: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n\ntable stocks @plain @from(items, stock IS NOT NULL) {\n    item: ref(items) @on_delete(cascade) @convert(id)\n    stock: string @length(9)\n    @key(item)\n}\n');
CREATE TABLE `_remold_state` (
  `id` tinyint(4) NOT NULL,
  `format` int(11) NOT NULL,
  `version` bigint(20) unsigned NOT NULL,
  `swapping` tinyint(1) NOT NULL,
  `schema_text` longtext NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_remold_state` VALUES
(1,1,2,0,'table items @plain {\n    id: int\n    color: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n\ntable stocks @plain @from(items, stock IS NOT NULL) {\n    item: ref(items) @on_delete(cascade) @convert(id)\n    stock: string @length(9)\n    @key(item)\n}\n');
CREATE TABLE `_remold_steps` (
  `run` bigint(20) unsigned NOT NULL,
  `name` varchar(100) NOT NULL,
  `done` tinyint(1) NOT NULL,
  `note` text NOT NULL,
  PRIMARY KEY (`run`,`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
CREATE TABLE `items` (
  `id` int(11) NOT NULL,
  `color` varchar(9) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `items` VALUES
(1,'red'),
(2,'Red'),
(3,'blue'),
(4,NULL);
CREATE TABLE `orders` (
  `id` int(11) NOT NULL,
  `item_id` int(11) NOT NULL,
  PRIMARY KEY (`id`),
  KEY `ix_item_id` (`item_id`),
  CONSTRAINT `fk_orders__item_id` FOREIGN KEY (`item_id`) REFERENCES `items` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `orders` VALUES
(1,1),
(2,3);
CREATE TABLE `stocks` (
  `item_id` int(11) NOT NULL,
  `stock` varchar(9) NOT NULL,
  PRIMARY KEY (`item_id`),
  CONSTRAINT `fk_stocks__item_id` FOREIGN KEY (`item_id`) REFERENCES `items` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `stocks` VALUES
(1,'7'),
(2,'many'),
(3,'08');
