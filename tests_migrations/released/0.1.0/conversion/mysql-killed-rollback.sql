SET NAMES utf8mb4, foreign_key_checks = 0;
CREATE TABLE `_remold_kept_2_0` (
  `key0` int NOT NULL,
  `loss0` tinyint DEFAULT NULL,
  `old0` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci,
  `new0` int DEFAULT NULL,
  PRIMARY KEY (`key0`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `_remold_kept_2_0` VALUES
(2,1,'many',0),
(3,0,'08',8);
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
(3,'0.compare',0,'items',4,'34,','34,',4),
(3,'0.convert',0,'items',4,'34,','34,',4),
(3,'1.compare',0,'orders',2,'32,','32,',2),
(3,'1.convert',0,'orders',2,'32,','32,',2);
CREATE TABLE `_remold_retired_3_0` (
  `id` int NOT NULL,
  `color` varchar(9) CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci DEFAULT NULL,
  `stock` int DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `_remold_retired_3_0` VALUES
(1,'red',7),
(2,'Red',0),
(3,'blue',8),
(4,NULL,NULL);
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_3_0_follow_insert` AFTER INSERT ON `_remold_retired_3_0` FOR EACH ROW BEGIN DECLARE EXIT HANDLER FOR 1412 INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'items'); BEGIN DECLARE EXIT HANDLER FOR 1062, 1451, 1452 BEGIN DECLARE _remold_notes INT; SELECT COUNT(*) INTO _remold_notes FROM `zz_remold_missed_3` LOCK IN SHARE MODE; IF _remold_notes = 0 THEN RESIGNAL; END IF; INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'items'); END; BEGIN DECLARE _remold_value_2 varchar(9) CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci; SET _remold_value_2 = IF(((NOT ((SELECT _remold_j1.`loss0` FROM `_remold_kept_2_0` AS _remold_j1 WHERE _remold_j1.`key0` = NEW.`id`) IS NULL)) AND (NEW.`stock` <=> (SELECT _remold_j1.`new0` FROM `_remold_kept_2_0` AS _remold_j1 WHERE _remold_j1.`key0` = NEW.`id`))), (SELECT _remold_j1.`old0` FROM `_remold_kept_2_0` AS _remold_j1 WHERE _remold_j1.`key0` = NEW.`id`), LEFT(CONCAT(NEW.`stock`), 9)); BEGIN DECLARE EXIT HANDLER FOR 1062 BEGIN UPDATE `zz_remold_shadow_3_0` SET `id` = NEW.`id`, `color` = NEW.`color`, `stock` = _remold_value_2 WHERE `id` = NEW.`id`; END; INSERT INTO `zz_remold_shadow_3_0` (`id`, `color`, `stock`) VALUES (NEW.`id`, NEW.`color`, _remold_value_2); END; END; END; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_3_0_follow_update` AFTER UPDATE ON `_remold_retired_3_0` FOR EACH ROW BEGIN DECLARE EXIT HANDLER FOR 1412 INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'items'); BEGIN DECLARE EXIT HANDLER FOR 1062, 1451, 1452 BEGIN DECLARE _remold_notes INT; SELECT COUNT(*) INTO _remold_notes FROM `zz_remold_missed_3` LOCK IN SHARE MODE; IF _remold_notes = 0 THEN RESIGNAL; END IF; INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'items'); END; BEGIN DECLARE _remold_value_2 varchar(9) CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci; SET _remold_value_2 = IF(((NOT ((SELECT _remold_j1.`loss0` FROM `_remold_kept_2_0` AS _remold_j1 WHERE _remold_j1.`key0` = NEW.`id`) IS NULL)) AND (NEW.`stock` <=> (SELECT _remold_j1.`new0` FROM `_remold_kept_2_0` AS _remold_j1 WHERE _remold_j1.`key0` = NEW.`id`))), (SELECT _remold_j1.`old0` FROM `_remold_kept_2_0` AS _remold_j1 WHERE _remold_j1.`key0` = NEW.`id`), LEFT(CONCAT(NEW.`stock`), 9)); IF NOT (NEW.`id` = OLD.`id`) THEN BEGIN DECLARE EXIT HANDLER FOR 1062 BEGIN DELETE FROM `zz_remold_shadow_3_0` WHERE `id` = NEW.`id`; UPDATE `zz_remold_shadow_3_0` SET `id` = NEW.`id`, `color` = NEW.`color`, `stock` = _remold_value_2 WHERE `id` = OLD.`id`; END; UPDATE `zz_remold_shadow_3_0` SET `id` = NEW.`id`, `color` = NEW.`color`, `stock` = _remold_value_2 WHERE `id` = OLD.`id`; END; END IF; BEGIN DECLARE EXIT HANDLER FOR 1062 BEGIN UPDATE `zz_remold_shadow_3_0` SET `id` = NEW.`id`, `color` = NEW.`color`, `stock` = _remold_value_2 WHERE `id` = NEW.`id`; END; INSERT INTO `zz_remold_shadow_3_0` (`id`, `color`, `stock`) VALUES (NEW.`id`, NEW.`color`, _remold_value_2); END; END; END; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_3_0_follow_delete` AFTER DELETE ON `_remold_retired_3_0` FOR EACH ROW BEGIN DECLARE EXIT HANDLER FOR 1412 INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'items'); BEGIN DECLARE EXIT HANDLER FOR 1062, 1451, 1452 BEGIN DECLARE _remold_notes INT; SELECT COUNT(*) INTO _remold_notes FROM `zz_remold_missed_3` LOCK IN SHARE MODE; IF _remold_notes = 0 THEN RESIGNAL; END IF; INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'items'); END; BEGIN DECLARE CONTINUE HANDLER FOR SQLEXCEPTION BEGIN END; INSERT INTO `zz_remold_shadow_3_0` (`id`, `color`, `stock`) VALUES (OLD.`id`, OLD.`color`, IF(((NOT ((SELECT _remold_j1.`loss0` FROM `_remold_kept_2_0` AS _remold_j1 WHERE _remold_j1.`key0` = OLD.`id`) IS NULL)) AND (OLD.`stock` <=> (SELECT _remold_j1.`new0` FROM `_remold_kept_2_0` AS _remold_j1 WHERE _remold_j1.`key0` = OLD.`id`))), (SELECT _remold_j1.`old0` FROM `_remold_kept_2_0` AS _remold_j1 WHERE _remold_j1.`key0` = OLD.`id`), LEFT(CONCAT(OLD.`stock`), 9))); END; DELETE FROM `zz_remold_shadow_3_0` WHERE `id` = OLD.`id`; END; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
CREATE TABLE `_remold_retired_3_1` (
  `id` int NOT NULL,
  `item_id` int NOT NULL,
  `note` int DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `ix_item_id` (`item_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `_remold_retired_3_1` VALUES
(1,1,NULL),
(2,3,NULL);
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_3_1_follow_insert` AFTER INSERT ON `_remold_retired_3_1` FOR EACH ROW BEGIN DECLARE EXIT HANDLER FOR 1412 INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'orders'); BEGIN DECLARE EXIT HANDLER FOR 1062, 1451, 1452 BEGIN DECLARE _remold_notes INT; SELECT COUNT(*) INTO _remold_notes FROM `zz_remold_missed_3` LOCK IN SHARE MODE; IF _remold_notes = 0 THEN RESIGNAL; END IF; INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'orders'); END; BEGIN BEGIN DECLARE EXIT HANDLER FOR 1062 BEGIN UPDATE `zz_remold_shadow_3_1` SET `id` = NEW.`id`, `item_id` = NEW.`item_id` WHERE `id` = NEW.`id`; END; INSERT INTO `zz_remold_shadow_3_1` (`id`, `item_id`) VALUES (NEW.`id`, NEW.`item_id`); END; END; END; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_3_1_follow_update` AFTER UPDATE ON `_remold_retired_3_1` FOR EACH ROW BEGIN DECLARE EXIT HANDLER FOR 1412 INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'orders'); BEGIN DECLARE EXIT HANDLER FOR 1062, 1451, 1452 BEGIN DECLARE _remold_notes INT; SELECT COUNT(*) INTO _remold_notes FROM `zz_remold_missed_3` LOCK IN SHARE MODE; IF _remold_notes = 0 THEN RESIGNAL; END IF; INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'orders'); END; BEGIN IF NOT (NEW.`id` = OLD.`id`) THEN BEGIN DECLARE EXIT HANDLER FOR 1062 BEGIN DELETE FROM `zz_remold_shadow_3_1` WHERE `id` = NEW.`id`; UPDATE `zz_remold_shadow_3_1` SET `id` = NEW.`id`, `item_id` = NEW.`item_id` WHERE `id` = OLD.`id`; END; UPDATE `zz_remold_shadow_3_1` SET `id` = NEW.`id`, `item_id` = NEW.`item_id` WHERE `id` = OLD.`id`; END; END IF; BEGIN DECLARE EXIT HANDLER FOR 1062 BEGIN UPDATE `zz_remold_shadow_3_1` SET `id` = NEW.`id`, `item_id` = NEW.`item_id` WHERE `id` = NEW.`id`; END; INSERT INTO `zz_remold_shadow_3_1` (`id`, `item_id`) VALUES (NEW.`id`, NEW.`item_id`); END; END; END; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
/*!50003 SET @saved_sql_mode       = @@sql_mode */ ;
/*!50003 SET sql_mode              = 'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES,ALLOW_INVALID_DATES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION' */ ;
DELIMITER ;;
/*!50003 CREATE*/ /*!50017 DEFINER=`root`@`localhost`*/ /*!50003 TRIGGER `_remold_3_1_follow_delete` AFTER DELETE ON `_remold_retired_3_1` FOR EACH ROW BEGIN DECLARE EXIT HANDLER FOR 1412 INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'orders'); BEGIN DECLARE EXIT HANDLER FOR 1062, 1451, 1452 BEGIN DECLARE _remold_notes INT; SELECT COUNT(*) INTO _remold_notes FROM `zz_remold_missed_3` LOCK IN SHARE MODE; IF _remold_notes = 0 THEN RESIGNAL; END IF; INSERT IGNORE INTO `zz_remold_missed_3` VALUES (CONNECTION_ID(), 'orders'); END; BEGIN DECLARE CONTINUE HANDLER FOR SQLEXCEPTION BEGIN END; INSERT INTO `zz_remold_shadow_3_1` (`id`, `item_id`) VALUES (OLD.`id`, OLD.`item_id`); END; DELETE FROM `zz_remold_shadow_3_1` WHERE `id` = OLD.`id`; END; END 
*/;;
DELIMITER ;
/*!50003 SET sql_mode              = @saved_sql_mode */ ;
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
(1,0,'done','V1.schema','root@localhost','2026-12-25 17:15:44','2026-12-25 17:15:44','{\"archive\":{\"dropped_rows\":{},\"dropped_tables\":{},\"values\":[]},\"changes\":9,\"facts\":{\"adopted\":[],\"cautious\":[],\"clustered\":false,\"names\":{},\"revision\":4,\"short_statements\":false,\"tables\":{},\"time_zone\":\"\",\"unchecked\":[],\"undeclared\":{}},\"losses\":0,\"offline\":false,\"prepared\":false,\"pruned\":false,\"redoes\":0,\"strict\":false,\"versions\":{}}','','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n'),
(2,0,'done','V2.schema','root@localhost','2026-12-25 17:15:44','2026-12-25 17:15:44','{\"archive\":{\"dropped_rows\":{},\"dropped_tables\":{},\"values\":[{\"by_row_number\":false,\"new_table\":\"items\",\"old_table\":\"items\",\"slots\":[{\"has_way_back\":false,\"new_property\":\"stock\",\"number\":0,\"old_property\":\"stock\"}],\"storage\":\"_remold_kept_2_0\"}]},\"changes\":2,\"facts\":{\"adopted\":[],\"cautious\":[],\"clustered\":false,\"names\":{},\"revision\":4,\"short_statements\":false,\"tables\":{},\"time_zone\":\"\",\"unchecked\":[],\"undeclared\":{}},\"losses\":1,\"offline\":false,\"prepared\":false,\"pruned\":false,\"redoes\":0,\"strict\":false,\"versions\":{}}','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: int?\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    note: int?\n    @key(id)\n}\n'),
(3,2,'running','V2.schema','root@localhost','2026-12-25 17:15:44',NULL,'{\"archive\":{\"dropped_rows\":{},\"dropped_tables\":{},\"values\":[]},\"changes\":2,\"facts\":{\"adopted\":[],\"cautious\":[],\"clustered\":false,\"names\":{},\"revision\":4,\"short_statements\":false,\"tables\":{\"items\":{\"alternate_checks\":[],\"bytes\":16384,\"compressed\":false,\"exceeds_schema\":false,\"fitting\":[],\"index_options\":{},\"last_kept_id\":0,\"numbered\":false,\"old_row_format\":false,\"partitioned\":false,\"referrers\":[{\"database\":\"\",\"indexes\":[\"ix_item_id\"],\"key\":{\"columns\":[\"item_id\"],\"name\":\"fk_orders__item_id\",\"on_delete\":\"RESTRICT\",\"on_update\":\"RESTRICT\",\"target\":\"items\",\"target_columns\":[\"id\"],\"target_database\":\"\"},\"table\":\"orders\"}],\"seal\":\"48ad3079db8f900c\",\"triggers\":[]},\"orders\":{\"alternate_checks\":[],\"bytes\":32768,\"compressed\":false,\"exceeds_schema\":false,\"fitting\":[],\"index_options\":{},\"last_kept_id\":0,\"numbered\":false,\"old_row_format\":false,\"partitioned\":false,\"referrers\":[],\"seal\":\"639a52f3d9b96672\",\"triggers\":[]}},\"time_zone\":\"\",\"unchecked\":[],\"undeclared\":{}},\"losses\":0,\"offline\":false,\"prepared\":false,\"pruned\":false,\"redoes\":0,\"strict\":false,\"versions\":{}}','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: int?\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    note: int?\n    @key(id)\n}\n','table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: string? @length(9)\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    @key(id)\n}\n');
CREATE TABLE `_remold_state` (
  `id` tinyint NOT NULL,
  `format` int NOT NULL,
  `version` bigint unsigned NOT NULL,
  `swapping` tinyint(1) NOT NULL,
  `schema_text` longtext COLLATE utf8mb4_bin NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_remold_state` VALUES
(1,1,2,1,'table items @plain {\n    id: int\n    color: string? @length(9)\n    stock: int?\n    @key(id)\n}\n\ntable orders @plain {\n    id: int\n    item: ref(items)\n    note: int?\n    @key(id)\n}\n');
CREATE TABLE `_remold_steps` (
  `run` bigint unsigned NOT NULL,
  `name` varchar(100) COLLATE utf8mb4_bin NOT NULL,
  `done` tinyint(1) NOT NULL,
  `note` text COLLATE utf8mb4_bin NOT NULL,
  PRIMARY KEY (`run`,`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_remold_steps` VALUES
(3,'0.analyze',1,''),
(3,'0.convert',1,'4'),
(3,'0.follow_delete',1,''),
(3,'0.follow_insert',1,''),
(3,'0.follow_update',1,''),
(3,'0.shadow',1,''),
(3,'0.shape',1,''),
(3,'1.analyze',1,''),
(3,'1.convert',1,'2'),
(3,'1.follow_delete',1,''),
(3,'1.follow_insert',1,''),
(3,'1.follow_update',1,''),
(3,'1.index',1,''),
(3,'1.keys-7',1,''),
(3,'1.old.keys-11',1,''),
(3,'1.shadow',1,''),
(3,'1.shape',1,''),
(3,'missed',1,''),
(3,'rename',0,'682c8caa914c3cff');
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
CREATE TABLE `orders` (
  `id` int NOT NULL,
  `item_id` int NOT NULL,
  PRIMARY KEY (`id`),
  KEY `ix_item_id` (`item_id`),
  CONSTRAINT `_remold_3_reference_0` FOREIGN KEY (`item_id`) REFERENCES `items` (`id`) ON DELETE RESTRICT ON UPDATE RESTRICT
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
INSERT INTO `orders` VALUES
(1,1),
(2,3);
CREATE TABLE `zz_remold_missed_3` (
  `session` bigint unsigned NOT NULL,
  `name` varbinary(256) DEFAULT NULL,
  PRIMARY KEY (`session`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
