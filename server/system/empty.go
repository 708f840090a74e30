package system

// These relations are empty, as the server has none of what they list. Tools join to them all the same.
func init() {
	define(1261, "pg_auth_members", `roleid oid, member oid, grantor oid, admin_option bool`, nil)
	define(12081, "pg_available_extensions", `name name, default_version text, installed_version text, comment text`, nil)
	define(826, "pg_default_acl", `oid oid, defaclrole oid, defaclnamespace oid, defaclobjtype char,
		defaclacl text[]`, nil)
	define(2608, "pg_depend", `classid oid, objid oid, objsubid int4, refclassid oid, refobjid oid, refobjsubid int4,
		deptype char`, nil)
	define(3501, "pg_enum", `oid oid, enumtypid oid, enumsortorder float4, enumlabel name`, nil)
	define(3466, "pg_event_trigger", `oid oid, evtname name, evtevent name, evtowner oid, evtfoid oid, evtenabled char,
		evttags text[]`, nil)
	define(3079, "pg_extension", `oid oid, extname name, extowner oid, extnamespace oid, extrelocatable bool,
		extversion text, extconfig oid[], extcondition text[]`, nil)
	define(2611, "pg_inherits", `inhrelid oid, inhparent oid, inhseqno int4, inhdetachpending bool`, nil)
	define(12073, "pg_locks", `locktype text, database oid, relation oid, page int4, tuple int2, virtualxid text,
		transactionid oid, classid oid, objid oid, objsubid int2, virtualtransaction text, pid int4, mode text,
		granted bool, fastpath bool, waitstart timestamptz`, nil)
	define(12038, "pg_matviews", `schemaname name, matviewname name, matviewowner name, tablespace name, hasindexes bool,
		ispopulated bool, definition text`, nil)
	define(2616, "pg_opclass", `oid oid, opcmethod oid, opcname name, opcnamespace oid, opcowner oid, opcfamily oid,
		opcintype oid, opcdefault bool, opckeytype oid`, nil)
	define(3350, "pg_partitioned_table", `partrelid oid, partstrat char, partnatts int2, partdefid oid,
		partattrs int2vector, partclass oidvector, partcollation oidvector, partexprs text`, nil)
	define(3256, "pg_policy", `oid oid, polname name, polrelid oid, polcmd char, polpermissive bool, polroles oid[],
		polqual text, polwithcheck text`, nil)
	define(6104, "pg_publication", `oid oid, pubname name, pubowner oid, puballtables bool, pubinsert bool,
		pubupdate bool, pubdelete bool, pubtruncate bool, pubviaroot bool`, nil)
	define(6237, "pg_publication_namespace", `oid oid, pnpubid oid, pnnspid oid`, nil)
	define(6106, "pg_publication_rel", `oid oid, prpubid oid, prrelid oid, prqual text, prattrs int2vector`, nil)
	define(3541, "pg_range", `rngtypid oid, rngsubtype oid, rngmultitypid oid, rngcollation oid, rngsubopc oid,
		rngcanonical regproc, rngsubdiff regproc`, nil)
	define(2618, "pg_rewrite", `oid oid, rulename name, ev_class oid, ev_type char, ev_enabled char, is_instead bool,
		ev_qual text, ev_action text`, nil)
	define(2224, "pg_sequence", `seqrelid oid, seqtypid oid, seqstart int8, seqincrement int8, seqmax int8, seqmin int8,
		seqcache int8, seqcycle bool`, nil)
	define(12048, "pg_sequences", `schemaname name, sequencename name, sequenceowner name, data_type regtype,
		start_value int8, min_value int8, max_value int8, increment_by int8, cycle bool, cache_size int8,
		last_value int8`, nil)
	define(3381, "pg_statistic_ext", `oid oid, stxrelid oid, stxname name, stxnamespace oid, stxowner oid,
		stxstattarget int4, stxkeys int2vector, stxkind char[], stxexprs text`, nil)
	define(2620, "pg_trigger", `oid oid, tgrelid oid, tgparentid oid, tgname name, tgfoid oid, tgtype int2,
		tgenabled char, tgisinternal bool, tgconstrrelid oid, tgconstrindid oid, tgconstraint oid, tgdeferrable bool,
		tginitdeferred bool, tgnargs int2, tgattr int2vector, tgargs bytea, tgqual text, tgoldtable name,
		tgnewtable name`, nil)
}
