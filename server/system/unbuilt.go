package system

import (
	"path"
	"slices"
	"strings"
)

// unbuilt has patterns for the relations of PostgreSQL that the server lacks, by schema.
var unbuilt = map[string][]string{
	"pg_catalog": strings.Fields(`pg_aggregate pg_amop pg_amproc pg_authid pg_available_extension_versions pg_cast pg_config
		pg_conversion pg_file_settings pg_group pg_*_file_* pg_init_privs pg_largeobject* pg_operator pg_opfamily pg_policies
		pg_prepared_xacts pg_publication_tables pg_replication_* pg_rules pg_*seclabel* pg_shadow pg_shdepend
		pg_stat_all_* pg_stat_archiver pg_stat_bgwriter pg_stat_database* pg_stat_gssapi pg_stat_progress_* pg_stat_replication*
		pg_stat_ssl pg_stat_subscription* pg_stat_sys_* pg_stat_user_* pg_stat_wal* pg_stat_xact_* pg_statio_* pg_statistic*
		pg_stats* pg_subscription* pg_timezone_* pg_transform pg_ts_* pg_user_mapping`),
	"information_schema": strings.Fields(`*_roles attributes check_* collation* column_* domain* element_types foreign_*
		parameters role_* routine* sql_* *_privileges trigger* user_* view_*`),
}

func isUnbuilt(schema, name string) bool {
	return slices.ContainsFunc(unbuilt[schema], func(pattern string) bool {
		matches, _ := path.Match(pattern, name)
		return matches
	})
}
