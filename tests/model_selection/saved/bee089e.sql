BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('v3.2.0.a');
CREATE TABLE studies (
	study_id INTEGER NOT NULL, 
	study_name VARCHAR(512) NOT NULL, 
	PRIMARY KEY (study_id)
);
INSERT INTO "studies" VALUES(1,'sklr-1ee828285db0');
INSERT INTO "studies" VALUES(2,'sklr-bba554fa6e88');
INSERT INTO "studies" VALUES(3,'sklr-90a8dce1261e');
INSERT INTO "studies" VALUES(4,'sklr-e07f9123d793');
INSERT INTO "studies" VALUES(5,'sklr-a2a87ecb2a11');
INSERT INTO "studies" VALUES(6,'sklr-ab85890e2310');
CREATE TABLE study_directions (
	study_direction_id INTEGER NOT NULL, 
	direction VARCHAR(8) NOT NULL, 
	study_id INTEGER NOT NULL, 
	objective INTEGER NOT NULL, 
	PRIMARY KEY (study_direction_id), 
	UNIQUE (study_id, objective), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_directions" VALUES(1,'MAXIMIZE',1,0);
INSERT INTO "study_directions" VALUES(2,'MAXIMIZE',2,0);
INSERT INTO "study_directions" VALUES(3,'MAXIMIZE',3,0);
INSERT INTO "study_directions" VALUES(4,'MAXIMIZE',4,0);
INSERT INTO "study_directions" VALUES(5,'MAXIMIZE',5,0);
INSERT INTO "study_directions" VALUES(6,'MAXIMIZE',6,0);
CREATE TABLE study_system_attributes (
	study_system_attribute_id INTEGER NOT NULL, 
	study_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (study_system_attribute_id), 
	UNIQUE (study_id, "key"), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
CREATE TABLE study_user_attributes (
	study_user_attribute_id INTEGER NOT NULL, 
	study_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (study_user_attribute_id), 
	UNIQUE (study_id, "key"), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_user_attributes" VALUES(1,1,'holds_out','true');
INSERT INTO "study_user_attributes" VALUES(2,1,'fingerprint','"1ee828285db0cc4218328bcb53937619"');
INSERT INTO "study_user_attributes" VALUES(3,1,'behaviour','"a29967c7bc4f88e72fe393705943d53a"');
INSERT INTO "study_user_attributes" VALUES(4,2,'holds_out','true');
INSERT INTO "study_user_attributes" VALUES(5,2,'fingerprint','"bba554fa6e88e239ca6a59199e143fd9"');
INSERT INTO "study_user_attributes" VALUES(6,2,'behaviour','"a29967c7bc4f88e72fe393705943d53a"');
INSERT INTO "study_user_attributes" VALUES(7,3,'holds_out','true');
INSERT INTO "study_user_attributes" VALUES(8,3,'fingerprint','"90a8dce1261e4e2bbfac635183f279da"');
INSERT INTO "study_user_attributes" VALUES(9,3,'behaviour','"a29967c7bc4f88e72fe393705943d53a"');
INSERT INTO "study_user_attributes" VALUES(10,4,'holds_out','true');
INSERT INTO "study_user_attributes" VALUES(11,4,'fingerprint','"e07f9123d79369eaf34b8d610cb94840"');
INSERT INTO "study_user_attributes" VALUES(12,4,'behaviour','"5e771f720fb1c52b31a427fcd2a99bd7"');
INSERT INTO "study_user_attributes" VALUES(13,5,'holds_out','true');
INSERT INTO "study_user_attributes" VALUES(14,5,'fingerprint','"a2a87ecb2a11b41b3ee59dc55dc13848"');
INSERT INTO "study_user_attributes" VALUES(15,5,'behaviour','"a29967c7bc4f88e72fe393705943d53a"');
INSERT INTO "study_user_attributes" VALUES(16,6,'holds_out','true');
INSERT INTO "study_user_attributes" VALUES(17,6,'fingerprint','"ab85890e2310f6974f4a07c39580b4bc"');
INSERT INTO "study_user_attributes" VALUES(18,6,'behaviour','"a29967c7bc4f88e72fe393705943d53a"');
CREATE TABLE trial_heartbeats (
	trial_heartbeat_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	heartbeat DATETIME NOT NULL, 
	PRIMARY KEY (trial_heartbeat_id), 
	UNIQUE (trial_id), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_intermediate_values (
	trial_intermediate_value_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	step INTEGER NOT NULL, 
	intermediate_value FLOAT, 
	intermediate_value_type VARCHAR(7) NOT NULL, 
	PRIMARY KEY (trial_intermediate_value_id), 
	UNIQUE (trial_id, step), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_intermediate_values" VALUES(1,1,1,6.88251107411333329366e+00,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(2,2,1,1.02223808069391672857e+01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(3,3,1,1.02223808069391672857e+01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(4,4,1,1.02084595647853788587e+01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(5,5,1,1.02223808069391672857e+01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(6,6,1,1.02223808069391672857e+01,'FINITE');
CREATE TABLE trial_params (
	param_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	param_name VARCHAR(512), 
	param_value FLOAT, 
	distribution_json TEXT, 
	PRIMARY KEY (param_id), 
	UNIQUE (trial_id, param_name), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_params" VALUES(1,1,'noise_scale',1.0,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.5, "high": 3.0, "log": true}}');
INSERT INTO "trial_params" VALUES(2,2,'lam',1.0,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.6, "high": 1.8, "log": true}}');
INSERT INTO "trial_params" VALUES(3,2,'alpha',6.0,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 1.0, "high": 16.0, "log": true}}');
INSERT INTO "trial_params" VALUES(4,2,'t',0.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 2}}');
INSERT INTO "trial_params" VALUES(5,2,'wiener',0.7,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.3, "high": 1.5, "log": true}}');
INSERT INTO "trial_params" VALUES(6,3,'lam',0.6,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 1.2, "log": true}}');
INSERT INTO "trial_params" VALUES(7,3,'freq_lam',1.19394569520647392257e-01,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.02, "high": 1.5, "log": true}}');
INSERT INTO "trial_params" VALUES(8,4,'estimator__lam',5.18631530107267368912e-01,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.2, "high": 2.0, "log": true}}');
INSERT INTO "trial_params" VALUES(9,4,'estimator__h',1.0,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.5, "high": 3.0, "log": true}}');
INSERT INTO "trial_params" VALUES(10,5,'lam',1.0,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.3, "high": 3.0, "log": true}}');
INSERT INTO "trial_params" VALUES(11,6,'lam',1.0,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.3, "high": 3.0, "log": true}}');
CREATE TABLE trial_system_attributes (
	trial_system_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_system_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_system_attributes" VALUES(1,1,'fixed_params','{"noise_scale": 1.0}');
INSERT INTO "trial_system_attributes" VALUES(2,2,'fixed_params','{"lam": 1.0, "alpha": 6.0, "t": 0, "wiener": 0.7}');
INSERT INTO "trial_system_attributes" VALUES(3,3,'fixed_params','{"lam": 0.6}');
INSERT INTO "trial_system_attributes" VALUES(4,4,'fixed_params','{"estimator__h": 1.0}');
INSERT INTO "trial_system_attributes" VALUES(5,5,'fixed_params','{"lam": 1.0}');
INSERT INTO "trial_system_attributes" VALUES(6,6,'fixed_params','{"lam": 1.0}');
CREATE TABLE trial_user_attributes (
	trial_user_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_user_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_values (
	trial_value_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	objective INTEGER NOT NULL, 
	value FLOAT, 
	value_type VARCHAR(7) NOT NULL, 
	PRIMARY KEY (trial_value_id), 
	UNIQUE (trial_id, objective), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_values" VALUES(1,1,0,6.88251107411333329366e+00,'FINITE');
INSERT INTO "trial_values" VALUES(2,2,0,1.02223808069391672857e+01,'FINITE');
INSERT INTO "trial_values" VALUES(3,3,0,1.02223808069391672857e+01,'FINITE');
INSERT INTO "trial_values" VALUES(4,4,0,1.02084595647853788587e+01,'FINITE');
INSERT INTO "trial_values" VALUES(5,5,0,1.02223808069391672857e+01,'FINITE');
INSERT INTO "trial_values" VALUES(6,6,0,1.02223808069391672857e+01,'FINITE');
CREATE TABLE trials (
	trial_id INTEGER NOT NULL, 
	number INTEGER, 
	study_id INTEGER, 
	state VARCHAR(8) NOT NULL, 
	datetime_start DATETIME, 
	datetime_complete DATETIME, 
	PRIMARY KEY (trial_id), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "trials" VALUES(1,0,1,'COMPLETE','2027-01-01 08:54:02.947196','2027-01-01 08:54:03.001180');
INSERT INTO "trials" VALUES(2,0,2,'COMPLETE','2027-01-01 08:54:03.118372','2027-01-01 08:54:03.147682');
INSERT INTO "trials" VALUES(3,0,3,'COMPLETE','2027-01-01 08:54:03.259880','2027-01-01 08:54:03.286916');
INSERT INTO "trials" VALUES(4,0,4,'COMPLETE','2027-01-01 08:54:03.393293','2027-01-01 08:54:03.429027');
INSERT INTO "trials" VALUES(5,0,5,'COMPLETE','2027-01-01 08:54:03.779398','2027-01-01 08:54:03.801769');
INSERT INTO "trials" VALUES(6,0,6,'COMPLETE','2027-01-01 08:54:03.911342','2027-01-01 08:54:03.932741');
CREATE TABLE version_info (
	version_info_id INTEGER NOT NULL, 
	schema_version INTEGER, 
	library_version VARCHAR(256), 
	PRIMARY KEY (version_info_id), 
	CHECK (version_info_id=1)
);
INSERT INTO "version_info" VALUES(1,12,'5.1.0');
CREATE UNIQUE INDEX ix_studies_study_name ON studies (study_name);
CREATE INDEX ix_trials_study_id ON trials (study_id);
COMMIT;
