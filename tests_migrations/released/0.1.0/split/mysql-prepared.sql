SET NAMES utf8mb4, foreign_key_checks = 0;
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
INSERT INTO `_remold_lanes` VALUES
(2,'2.compare-convert',0,'stocks',4,'34,','34,',4),
(2,'2.convert',0,'stocks',4,'34,','34,',4);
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
(1,0,'done','V1.schema','root@localhost','2026-12-25 17:15:50','2026-12-25 17:15:50','{\"archive\":{\"dropped_rows\":{},\"dropped_tables\":{},\"values\":[]},\"changes\":9,\"facts\":{\"adopted\":[],\"cautious\":[],\"clustered\":false,\"names\":{},\"revision\":4,\"short_statements\":false,\"tables\":{},\"time_zone\":\"\",\"unchecked\":[],\"undeclared\":{}},\"losses\":0,\"offline\":false,\"prepared\":false,\"pruned\":false,\"redoes\":0,\"strict\":false,\"versions\":{}}','','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n'),
(2,0,'running','V2.schema','root@localhost','2026-12-25 17:15:50',NULL,'{\"archive\":{\"dropped_rows\":{},\"dropped_tables\":{},\"values\":[]},\"changes\":6,\"facts\":{\"adopted\":[],\"cautious\":[],\"clustered\":false,\"names\":{},\"revision\":4,\"short_statements\":false,\"tables\":{\"items\":{\"alternate_checks\":[],\"bytes\":16384,\"compressed\":false,\"exceeds_schema\":false,\"fitting\":[],\"index_options\":{},\"last_kept_id\":0,\"numbered\":false,\"old_row_format\":false,\"partitioned\":false,\"referrers\":[{\"database\":\"\",\"indexes\":[\"ix_item_id\"],\"key\":{\"columns\":[\"item_id\"],\"name\":\"fk_orders__item_id\",\"on_delete\":\"RESTRICT\",\"on_update\":\"RESTRICT\",\"target\":\"items\",\"target_columns\":[\"id\"],\"target_database\":\"\"},\"table\":\"orders\"}],\"seal\":\"\",\"triggers\":[]},\"orders\":{\"alternate_checks\":[],\"bytes\":32768,\"compressed\":false,\"exceeds_schema\":false,\"fitting\":[],\"index_options\":{},\"last_kept_id\":0,\"numbered\":false,\"old_row_format\":false,\"partitioned\":false,\"referrers\":[],\"seal\":\"\",\"triggers\":[]}},\"time_zone\":\"\",\"unchecked\":[],\"undeclared\":{}},\"losses\":0,\"offline\":false,\"prepared\":true,\"pruned\":false,\"redoes\":0,\"strict\":false,\"versions\":{}}','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n','table items @plain {\n    id: int\n    color: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n\ntable stocks @plain @from(items, stock IS NOT NULL) {\n    item: ref(items) @on_delete(cascade) @convert(id)\n    stock: string @length(9)\n    @key(item)\n}\n');
CREATE TABLE `_remold_state` (
  `id` tinyint NOT NULL,
  `format` int NOT NULL,
  `version` bigint unsigned NOT NULL,
  `swapping` tinyint(1) NOT NULL,
  `schema_text` longtext COLLATE utf8mb4_bin NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_remold_state` VALUES
(1,1,1,0,'table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n');
CREATE TABLE `_remold_steps` (
  `run` bigint unsigned NOT NULL,
  `name` varchar(100) COLLATE utf8mb4_bin NOT NULL,
  `done` tinyint(1) NOT NULL,
  `note` text COLLATE utf8mb4_bin NOT NULL,
  PRIMARY KEY (`run`,`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_remold_steps` VALUES
(2,'0.log_delete',1,''),
(2,'0.log_insert',1,''),
(2,'0.log_update',1,''),
(2,'2.analyze',1,''),
(2,'2.convert',1,'4'),
(2,'2.shadow',1,''),
(2,'missed',1,''),
(2,'zz_remold_log_2_0',1,'');
CREATE TABLE `items` (
  `id` int NOT NULL,
  `color` varchar(9) CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci DEFAULT NULL,
  `stock` varchar(9) CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `items` VALUES
(1,'red','7'),
(2,'Red','many'),
(3,'blue','08'),
(4,NULL,NULL);
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_0_log_insert` AFTER INSERT ON `items` FOR EACH ROW BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION INSERT IGNORE INTO `zz_remold_missed_2` VALUES (CONNECTION_ID(), 'items'); INSERT INTO `zz_remold_log_2_0` VALUES (UUID_SHORT(), NEW.`id`); END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_0_log_update` AFTER UPDATE ON `items` FOR EACH ROW BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION INSERT IGNORE INTO `zz_remold_missed_2` VALUES (CONNECTION_ID(), 'items'); IF NOT (OLD.`id` <=> NEW.`id` AND CAST(OLD.`id` AS BINARY) <=> CAST(NEW.`id` AS BINARY)) THEN INSERT INTO `zz_remold_log_2_0` VALUES (UUID_SHORT(), OLD.`id`); END IF; INSERT INTO `zz_remold_log_2_0` VALUES (UUID_SHORT(), NEW.`id`); END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_0_log_delete` AFTER DELETE ON `items` FOR EACH ROW BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION INSERT IGNORE INTO `zz_remold_missed_2` VALUES (CONNECTION_ID(), 'items'); INSERT INTO `zz_remold_log_2_0` VALUES (UUID_SHORT(), OLD.`id`); END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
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
CREATE TABLE `zz_remold_log_2_0` (
  `id` bigint unsigned NOT NULL,
  `key0` int NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
CREATE TABLE `zz_remold_missed_2` (
  `session` bigint unsigned NOT NULL,
  `name` varbinary(256) DEFAULT NULL,
  PRIMARY KEY (`session`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
CREATE TABLE `zz_remold_shadow_2_2` (
  `item_id` int NOT NULL,
  `stock` varchar(9) CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci NOT NULL,
  PRIMARY KEY (`item_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `zz_remold_shadow_2_2` VALUES
(1,'7'),
(2,'many'),
(3,'08');
