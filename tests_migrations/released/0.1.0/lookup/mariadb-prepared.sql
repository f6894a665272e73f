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
INSERT INTO `_remold_lanes` VALUES
(2,'0.compare-convert',0,'items',4,'34,','34,',4),
(2,'0.compare-lookup0',0,'items',4,'34,','34,',4),
(2,'0.compare-lookup0-map',0,'items',2,'32,','32,',2),
(2,'0.convert',0,'items',4,'34,','34,',4),
(2,'0.lookup0',0,'items',4,'34,','34,',4),
(2,'0.lookup0-map',0,'items',2,'32,','32,',2),
(2,'2.compare-convert',0,'colors',2,'32,','32,',2),
(2,'2.convert',0,'colors',2,'32,','32,',2),
(2,'2.distinct',0,'colors',4,'34,','34,',4);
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
(1,0,'done','V1.schema','root@localhost','2026-12-25 17:15:34','2026-12-25 17:15:34','{\"archive\":{\"dropped_rows\":{},\"dropped_tables\":{},\"values\":[]},\"changes\":9,\"facts\":{\"adopted\":[],\"cautious\":[],\"clustered\":false,\"names\":{},\"revision\":4,\"short_statements\":false,\"tables\":{},\"time_zone\":\"\",\"unchecked\":[],\"undeclared\":{}},\"losses\":0,\"offline\":false,\"prepared\":false,\"pruned\":false,\"redoes\":0,\"strict\":false,\"versions\":{}}','','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n'),
(2,0,'running','V2.schema','root@localhost','2026-12-25 17:15:34',NULL,'{\"archive\":{\"dropped_rows\":{},\"dropped_tables\":{},\"values\":[]},\"changes\":8,\"facts\":{\"adopted\":[],\"cautious\":[],\"clustered\":false,\"names\":{},\"revision\":4,\"short_statements\":false,\"tables\":{\"items\":{\"alternate_checks\":[],\"bytes\":16384,\"compressed\":false,\"exceeds_schema\":false,\"fitting\":[],\"index_options\":{},\"last_kept_id\":0,\"numbered\":false,\"old_row_format\":false,\"partitioned\":false,\"referrers\":[{\"database\":\"\",\"indexes\":[\"ix_item_id\"],\"key\":{\"columns\":[\"item_id\"],\"name\":\"fk_orders__item_id\",\"on_delete\":\"RESTRICT\",\"on_update\":\"RESTRICT\",\"target\":\"items\",\"target_columns\":[\"id\"],\"target_database\":\"\"},\"table\":\"orders\"}],\"seal\":\"046f9ba1b2945a2f\",\"triggers\":[]},\"orders\":{\"alternate_checks\":[],\"bytes\":32768,\"compressed\":false,\"exceeds_schema\":false,\"fitting\":[],\"index_options\":{},\"last_kept_id\":0,\"numbered\":false,\"old_row_format\":false,\"partitioned\":false,\"referrers\":[],\"seal\":\"\",\"triggers\":[]}},\"time_zone\":\"\",\"unchecked\":[],\"undeclared\":{}},\"losses\":0,\"offline\":false,\"prepared\":true,\"pruned\":false,\"redoes\":0,\"strict\":false,\"versions\":{}}','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n','table items @plain {\n    id: int\n    color: ref(colors)? @lookup(name = color)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n\ntable colors @plain @from(items, color IS NOT NULL) @distinct {\n    id: int @auto_increment\n    name: string @length(9) @unique @convert(color)\n    @key(id)\n}\n');
CREATE TABLE `_remold_state` (
  `id` tinyint(4) NOT NULL,
  `format` int(11) NOT NULL,
  `version` bigint(20) unsigned NOT NULL,
  `swapping` tinyint(1) NOT NULL,
  `schema_text` longtext NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_remold_state` VALUES
(1,1,1,0,'table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n');
CREATE TABLE `_remold_steps` (
  `run` bigint(20) unsigned NOT NULL,
  `name` varchar(100) NOT NULL,
  `done` tinyint(1) NOT NULL,
  `note` text NOT NULL,
  PRIMARY KEY (`run`,`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_remold_steps` VALUES
(2,'0.analyze',1,''),
(2,'0.convert',1,'4'),
(2,'0.idle_delete',1,''),
(2,'0.idle_insert',1,''),
(2,'0.idle_update',1,''),
(2,'0.index',1,''),
(2,'0.log_delete',1,''),
(2,'0.log_insert',1,''),
(2,'0.log_update',1,''),
(2,'0.lookup0',1,'4'),
(2,'0.lookup0-map',1,'2'),
(2,'0.make-lookup0',1,''),
(2,'0.make-lookup0-map',1,''),
(2,'0.shadow',1,''),
(2,'0.shape',1,''),
(2,'2.analyze',1,''),
(2,'2.convert',1,'2'),
(2,'2.distinct',1,'4'),
(2,'2.index',1,''),
(2,'2.make-distinct',1,''),
(2,'2.shadow',1,''),
(2,'missed',1,''),
(2,'numbered_2_2.log_delete',1,''),
(2,'numbered_2_2.log_insert',1,''),
(2,'numbered_2_2.log_update',1,''),
(2,'side_2_0_map1.log_delete',1,''),
(2,'side_2_0_map1.log_insert',1,''),
(2,'side_2_0_map1.log_update',1,''),
(2,'zz_remold_log_2_0',1,''),
(2,'zz_remold_log_2_1',1,'');
CREATE TABLE `items` (
  `id` int(11) NOT NULL,
  `color` varchar(9) DEFAULT NULL,
  `stock` varchar(9) DEFAULT NULL,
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
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_0_idle_insert` AFTER INSERT ON `items` FOR EACH ROW BEGIN IF FALSE THEN BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION INSERT IGNORE INTO `zz_remold_missed_2` VALUES (CONNECTION_ID(), 'items'); INSERT INTO `zz_remold_log_2_0` VALUES (UUID_SHORT(), NEW.`id`); END; END IF; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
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
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_0_idle_update` AFTER UPDATE ON `items` FOR EACH ROW BEGIN IF FALSE THEN BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION INSERT IGNORE INTO `zz_remold_missed_2` VALUES (CONNECTION_ID(), 'items'); IF NOT (OLD.`id` <=> NEW.`id` AND CAST(OLD.`id` AS BINARY) <=> CAST(NEW.`id` AS BINARY)) THEN INSERT INTO `zz_remold_log_2_0` VALUES (UUID_SHORT(), OLD.`id`); END IF; INSERT INTO `zz_remold_log_2_0` VALUES (UUID_SHORT(), NEW.`id`); END; END IF; END 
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
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_0_idle_delete` AFTER DELETE ON `items` FOR EACH ROW BEGIN IF FALSE THEN BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION INSERT IGNORE INTO `zz_remold_missed_2` VALUES (CONNECTION_ID(), 'items'); INSERT INTO `zz_remold_log_2_0` VALUES (UUID_SHORT(), OLD.`id`); END; END IF; END 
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
  `id` int(11) NOT NULL,
  `item_id` int(11) NOT NULL,
  PRIMARY KEY (`id`),
  KEY `ix_item_id` (`item_id`),
  CONSTRAINT `fk_orders__item_id` FOREIGN KEY (`item_id`) REFERENCES `items` (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `orders` VALUES
(1,1),
(2,3);
CREATE TABLE `zz_remold_log_2_0` (
  `id` bigint(20) unsigned NOT NULL,
  `key0` int(11) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
CREATE TABLE `zz_remold_log_2_1` (
  `id` bigint(20) unsigned NOT NULL,
  `key0` bigint(20) unsigned NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
CREATE TABLE `zz_remold_missed_2` (
  `session` bigint(20) unsigned NOT NULL,
  `name` varbinary(256) DEFAULT NULL,
  PRIMARY KEY (`session`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
CREATE TABLE `zz_remold_numbered_2_2` (
  `_remold_row` bigint(20) unsigned NOT NULL,
  `color` varchar(9) DEFAULT NULL,
  `_remold_match` binary(28) NOT NULL,
  PRIMARY KEY (`_remold_row`),
  UNIQUE KEY `_remold_match` (`_remold_match`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `zz_remold_numbered_2_2` VALUES
(1,'red',0x472CEF0B66E16397EEC768C18DC535F56D46B00A06B321161ADBDC63),
(2,'blue',0x17FFF236F8DF79EE8EE8A991AD11DC5DBC8D0873A5583288254338B8);
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_numbered_2_2_log_insert` AFTER INSERT ON `zz_remold_numbered_2_2` FOR EACH ROW BEGIN INSERT INTO `zz_remold_log_2_1` VALUES (UUID_SHORT(), NEW.`_remold_row`); END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_numbered_2_2_log_update` AFTER UPDATE ON `zz_remold_numbered_2_2` FOR EACH ROW BEGIN IF NOT (OLD.`_remold_row` <=> NEW.`_remold_row` AND CAST(OLD.`_remold_row` AS BINARY) <=> CAST(NEW.`_remold_row` AS BINARY)) THEN INSERT INTO `zz_remold_log_2_1` VALUES (UUID_SHORT(), OLD.`_remold_row`); END IF; INSERT INTO `zz_remold_log_2_1` VALUES (UUID_SHORT(), NEW.`_remold_row`); END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_numbered_2_2_log_delete` AFTER DELETE ON `zz_remold_numbered_2_2` FOR EACH ROW BEGIN INSERT INTO `zz_remold_log_2_1` VALUES (UUID_SHORT(), OLD.`_remold_row`); END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
CREATE TABLE `zz_remold_shadow_2_0` (
  `id` int(11) NOT NULL,
  `color_id` int(11) DEFAULT NULL,
  `stock` varchar(9) DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `ix_color_id` (`color_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `zz_remold_shadow_2_0` VALUES
(1,1,'7'),
(2,1,'many'),
(3,2,'08'),
(4,NULL,NULL);
CREATE TABLE `zz_remold_shadow_2_2` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `name` varchar(9) NOT NULL,
  `_remold_old__remold_row` bigint(20) unsigned INVISIBLE DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `ux_name` (`name`),
  UNIQUE KEY `_remold_passengers_0` (`_remold_old__remold_row`)
) ENGINE=InnoDB AUTO_INCREMENT=3 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `zz_remold_shadow_2_2` (`id`, `name`, `_remold_old__remold_row`) VALUES (1,'red',1),
(2,'blue',2);
CREATE TABLE `zz_remold_side_2_0_map1` (
  `row0` bigint(20) unsigned NOT NULL,
  `probe` binary(28) DEFAULT NULL,
  `target` int(11) DEFAULT NULL,
  `value0` longtext DEFAULT NULL,
  PRIMARY KEY (`row0`),
  KEY `probe` (`probe`,`target`),
  KEY `target` (`target`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `zz_remold_side_2_0_map1` VALUES
(1,0x472CEF0B66E16397EEC768C18DC535F56D46B00A06B321161ADBDC63,1,'red'),
(2,0x17FFF236F8DF79EE8EE8A991AD11DC5DBC8D0873A5583288254338B8,2,'blue');
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_side_2_0_map1_log_insert` AFTER INSERT ON `zz_remold_side_2_0_map1` FOR EACH ROW BEGIN SET STATEMENT innodb_snapshot_isolation = OFF FOR INSERT INTO `zz_remold_log_2_0` SELECT UUID_SHORT(), _remold_t1.`row0` FROM `zz_remold_side_2_0_matches1` AS _remold_t1 WHERE _remold_t1.`row0` IS NOT NULL AND _remold_t1.`probe` = NEW.`probe` LOCK IN SHARE MODE; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_side_2_0_map1_log_update` AFTER UPDATE ON `zz_remold_side_2_0_map1` FOR EACH ROW BEGIN IF NOT (OLD.`probe` <=> NEW.`probe` AND CAST(OLD.`probe` AS BINARY) <=> CAST(NEW.`probe` AS BINARY) AND OLD.`target` <=> NEW.`target` AND CAST(OLD.`target` AS BINARY) <=> CAST(NEW.`target` AS BINARY)) THEN SET STATEMENT innodb_snapshot_isolation = OFF FOR INSERT INTO `zz_remold_log_2_0` SELECT UUID_SHORT(), _remold_t1.`row0` FROM `zz_remold_side_2_0_matches1` AS _remold_t1 WHERE _remold_t1.`row0` IS NOT NULL AND _remold_t1.`probe` = OLD.`probe` LOCK IN SHARE MODE; SET STATEMENT innodb_snapshot_isolation = OFF FOR INSERT INTO `zz_remold_log_2_0` SELECT UUID_SHORT(), _remold_t1.`row0` FROM `zz_remold_side_2_0_matches1` AS _remold_t1 WHERE _remold_t1.`row0` IS NOT NULL AND _remold_t1.`probe` = NEW.`probe` LOCK IN SHARE MODE; END IF; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_2_side_2_0_map1_log_delete` AFTER DELETE ON `zz_remold_side_2_0_map1` FOR EACH ROW BEGIN SET STATEMENT innodb_snapshot_isolation = OFF FOR INSERT INTO `zz_remold_log_2_0` SELECT UUID_SHORT(), _remold_t1.`row0` FROM `zz_remold_side_2_0_matches1` AS _remold_t1 WHERE _remold_t1.`row0` IS NOT NULL AND _remold_t1.`probe` = OLD.`probe` LOCK IN SHARE MODE; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
CREATE TABLE `zz_remold_side_2_0_matches1` (
  `row0` int(11) NOT NULL,
  `probe` binary(28) DEFAULT NULL,
  `target` int(11) DEFAULT NULL,
  PRIMARY KEY (`row0`),
  KEY `probe` (`probe`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `zz_remold_side_2_0_matches1` VALUES
(1,0x472CEF0B66E16397EEC768C18DC535F56D46B00A06B321161ADBDC63,1),
(2,0x472CEF0B66E16397EEC768C18DC535F56D46B00A06B321161ADBDC63,1),
(3,0x17FFF236F8DF79EE8EE8A991AD11DC5DBC8D0873A5583288254338B8,2),
(4,NULL,NULL);
