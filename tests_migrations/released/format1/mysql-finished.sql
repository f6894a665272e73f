/*!40101 SET @OLD_CHARACTER_SET_CLIENT=@@CHARACTER_SET_CLIENT */;
/*!40101 SET @OLD_CHARACTER_SET_RESULTS=@@CHARACTER_SET_RESULTS */;
/*!40101 SET @OLD_COLLATION_CONNECTION=@@COLLATION_CONNECTION */;
/*!50503 SET NAMES utf8mb4 */;
/*!40103 SET @OLD_TIME_ZONE=@@TIME_ZONE */;
/*!40103 SET TIME_ZONE='+00:00' */;
/*!40014 SET @OLD_UNIQUE_CHECKS=@@UNIQUE_CHECKS, UNIQUE_CHECKS=0 */;
/*!40014 SET @OLD_FOREIGN_KEY_CHECKS=@@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS=0 */;
/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */;
/*!40111 SET @OLD_SQL_NOTES=@@SQL_NOTES, SQL_NOTES=0 */;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `_remold_dropped_2_2` (
  `id` int unsigned NOT NULL AUTO_INCREMENT,
  `_data` json DEFAULT NULL,
  `_overrides` json DEFAULT NULL,
  `pages` int NOT NULL,
  PRIMARY KEY (`id`),
  CONSTRAINT `_remold_check_89e65e39c5c32019` CHECK ((`pages` > 0))
) ENGINE=InnoDB AUTO_INCREMENT=2 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `_remold_dropped_2_2` VALUES (1,'{\"title\": \"Spring\"}',NULL,4);
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `_remold_kept_2_0` (
  `key0` int unsigned NOT NULL,
  `loss0` tinyint DEFAULT NULL,
  `old0` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci,
  `new0` int DEFAULT NULL,
  PRIMARY KEY (`key0`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `_remold_kept_2_0` VALUES (2,0,' 02',2),(3,1,'acme',0);
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `_remold_kept_2_1` (
  `key0` int unsigned NOT NULL,
  `loss0` tinyint DEFAULT NULL,
  `old0` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci,
  `loss1` tinyint DEFAULT NULL,
  `old1` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci,
  `new1` int DEFAULT NULL,
  `loss2` tinyint DEFAULT NULL,
  `old2` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci,
  `new2` int DEFAULT NULL,
  `loss3` tinyint DEFAULT NULL,
  `old3` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci,
  `new3` int DEFAULT NULL,
  `loss4` tinyint DEFAULT NULL,
  `old4` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci,
  `new4` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci,
  `loss5` tinyint DEFAULT NULL,
  `old5` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci,
  PRIMARY KEY (`key0`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `_remold_kept_2_1` VALUES (1,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,6,'{\"watts\": 2000}'),(2,NULL,NULL,1,'black',0,1,'\"XL\"',0,NULL,NULL,NULL,2,NULL,'-',NULL,NULL),(3,NULL,NULL,0,' 007',7,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,6,'[1, 2.5]');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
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
/*!40101 SET character_set_client = @saved_cs_client */;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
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
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `_remold_runs` VALUES (1,0,'done','V1.schema','root@localhost','2026-12-23 19:33:40','2026-12-23 19:33:40','{\"archive\":{\"dropped_tables\":{},\"values\":[]},\"changes\":18,\"facts\":{\"adopted\":[],\"compressed\":[],\"filled_in_swap\":{},\"names\":{},\"numbered\":[],\"replaceable\":{},\"usual_bytes\":{},\"worth_rebuilding\":[]},\"losses\":0,\"offline\":false,\"pruned\":false,\"strict\":false}','','table makers {\n    code: string? @explicit\n}\n\ntable products {\n    sku: string @explicit @length(20)\n    color: string? @explicit\n    size: string?\n    weight: int?\n    note: string? @explicit\n    doc: json? @explicit\n    maker: ref(makers)?\n}\n\ntable leaflets {\n    pages: int @explicit @check(pages > 0)\n}\n'),(2,0,'done','V2.schema','root@localhost','2026-12-23 19:33:41','2026-12-23 19:33:53','{\"archive\":{\"dropped_tables\":{\"leaflets\":\"_remold_dropped_2_2\"},\"values\":[{\"by_row_number\":false,\"new_table\":\"makers\",\"old_table\":\"makers\",\"slots\":[{\"new_property\":\"code\",\"number\":0,\"old_property\":\"code\"}],\"storage\":\"_remold_kept_2_0\"},{\"by_row_number\":false,\"new_table\":\"products\",\"old_table\":\"products\",\"slots\":[{\"new_property\":\"color\",\"number\":1,\"old_property\":\"color\"},{\"new_property\":\"size\",\"number\":2,\"old_property\":\"size\"},{\"new_property\":\"remark\",\"number\":4,\"old_property\":\"note\"},{\"new_property\":\"\",\"number\":5,\"old_property\":\"doc\"}],\"storage\":\"_remold_kept_2_1\"}]},\"changes\":10,\"facts\":{\"adopted\":[],\"compressed\":[],\"filled_in_swap\":{},\"names\":{},\"numbered\":[],\"replaceable\":{},\"usual_bytes\":{},\"worth_rebuilding\":[]},\"losses\":7,\"offline\":false,\"pruned\":false,\"strict\":false}','table makers {\n    code: string? @explicit\n}\n\ntable products {\n    sku: string @explicit @length(20)\n    color: string? @explicit\n    size: string?\n    weight: int?\n    note: string? @explicit\n    doc: json? @explicit\n    maker: ref(makers)?\n}\n\ntable leaflets {\n    pages: int @explicit @check(pages > 0)\n}\n','table makers {\n    code: int? @explicit\n}\n\ntable products {\n    sku: string @explicit @length(20) @unique\n    color: int? @explicit\n    size: int?\n    weight: int? @explicit\n    remark: string @explicit @rename(note)\n    summary: string @explicit @default(\'none\')\n    maker: ref(makers)?\n}\n');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `_remold_state` (
  `id` tinyint NOT NULL,
  `format` int NOT NULL,
  `version` bigint unsigned NOT NULL,
  `swapping` tinyint(1) NOT NULL,
  `schema_text` longtext COLLATE utf8mb4_bin NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `_remold_state` VALUES (1,1,2,0,'table makers {\n    code: int? @explicit\n}\n\ntable products {\n    sku: string @explicit @length(20) @unique\n    color: int? @explicit\n    size: int?\n    weight: int? @explicit\n    remark: string @explicit @rename(note)\n    summary: string @explicit @default(\'none\')\n    maker: ref(makers)?\n}\n');
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `_remold_steps` (
  `run` bigint unsigned NOT NULL,
  `name` varchar(100) COLLATE utf8mb4_bin NOT NULL,
  `done` tinyint(1) NOT NULL,
  `note` text COLLATE utf8mb4_bin NOT NULL,
  PRIMARY KEY (`run`,`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
/*!40101 SET character_set_client = @saved_cs_client */;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `makers` (
  `id` int unsigned NOT NULL AUTO_INCREMENT,
  `_data` json DEFAULT NULL,
  `_overrides` json DEFAULT NULL,
  `code` int DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB AUTO_INCREMENT=4 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `makers` VALUES (1,NULL,NULL,1),(2,NULL,NULL,2),(3,NULL,NULL,0);
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!50503 SET character_set_client = utf8mb4 */;
CREATE TABLE `products` (
  `id` int unsigned NOT NULL AUTO_INCREMENT,
  `_data` json DEFAULT NULL,
  `_overrides` json DEFAULT NULL,
  `sku` varchar(20) CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci NOT NULL,
  `color` int DEFAULT NULL,
  `weight` int DEFAULT NULL,
  `remark` text CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci NOT NULL,
  `summary` text CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci NOT NULL DEFAULT (_utf8mb4'none'),
  `maker_id` int unsigned DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `ux_sku` (`sku`),
  KEY `ix_maker_id` (`maker_id`),
  CONSTRAINT `fk_products__maker_id` FOREIGN KEY (`maker_id`) REFERENCES `makers` (`id`)
) ENGINE=InnoDB AUTO_INCREMENT=4 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `products` VALUES (1,'{\"size\": 12}',NULL,'A-1',255,250,'it\'s grün','none',1),(2,'{\"size\": 0}',NULL,'B-2',0,NULL,'-','none',3),(3,NULL,NULL,'C-3',7,NULL,'😀','none',NULL);
/*!40103 SET TIME_ZONE=@OLD_TIME_ZONE */;
/*!40101 SET SQL_MODE=@OLD_SQL_MODE */;
/*!40014 SET FOREIGN_KEY_CHECKS=@OLD_FOREIGN_KEY_CHECKS */;
/*!40014 SET UNIQUE_CHECKS=@OLD_UNIQUE_CHECKS */;
/*!40101 SET CHARACTER_SET_CLIENT=@OLD_CHARACTER_SET_CLIENT */;
/*!40101 SET CHARACTER_SET_RESULTS=@OLD_CHARACTER_SET_RESULTS */;
/*!40101 SET COLLATION_CONNECTION=@OLD_COLLATION_CONNECTION */;
/*!40111 SET SQL_NOTES=@OLD_SQL_NOTES */;
