package expr

import (
	"slices"
	"strings"

	"oagsrv/internal/vector"
)

// What PostgreSQL has and the server lacks. To say that it does not exist would send the user looking for a typo.
var (
	unbuiltNames = strings.Fields(`acosd asind atan2d atand cosd cotd sind tand setseed
		array_dims array_fill trim_array bit_count get_bit get_byte set_bit set_byte
		hashtext is_normalized normalize to_ascii unistr
		xpath xpath_exists
		enum_first enum_last enum_range
		daterange int4range int8range numrange tsrange tstzrange isempty lower_inc lower_inf upper_inc upper_inf range_merge
		phraseto_tsquery plainto_tsquery setweight to_tsquery to_tsvector websearch_to_tsquery
		point box circle line lseg polygon area host masklen netmask network
		acldefault aclexplode current_query oidvectortypes row_security_active
		@? @@ ~<~ ~<=~ ~>=~ ~>~`)
	unbuiltPrefixes = strings.Fields("json_ jsonb_ xml ts_ inet_ lo_ txid_ has_ pg_")
	// unbuiltOverloads gives an argument type that a function lacks.
	unbuiltOverloads = map[string]vector.OID{
		"gcd": vector.Numeric, "lcm": vector.Numeric, "btrim": vector.Bytea, "ltrim": vector.Bytea, "rtrim": vector.Bytea,
		"~~": vector.Bytea, "!~~": vector.Bytea,
	}
)

func isUnbuilt(name string, args []Expr) bool {
	if definitions[name] != nil {
		return slices.ContainsFunc(args, func(arg Expr) bool { return arg.Type().OID == unbuiltOverloads[name] })
	}
	return slices.Contains(unbuiltNames, name) ||
		slices.ContainsFunc(unbuiltPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}
