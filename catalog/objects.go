package catalog

// View is a stored query. It never changes.
type View struct {
	OID     uint32 `json:"oid"`
	Schema  uint32 `json:"schema,omitempty"`
	Name    string `json:"name"`
	Owner   string `json:"owner,omitempty"`
	Comment string `json:"comment,omitempty"`
	Grants  Grants `json:"grants,omitempty"`
	// SQL is the text of the SELECT. Bind it against Snapshot.SeenBy, so that it means what it meant when written.
	SQL     string       `json:"sql"`
	Columns []Column     `json:"columns"`
	Depends []Dependency `json:"depends,omitempty"`
	// Selected has the names that the query itself gives the columns. Format 1 did not keep them.
	Selected []string `json:"selected,omitempty"`
	// An online view runs in the background with Settings, which are named as SET names them, unless it is Paused.
	Online   bool              `json:"online,omitempty"`
	Paused   bool              `json:"paused,omitempty"`
	Settings map[string]string `json:"settings,omitempty"`
}

// Dependency is a relation that a view's text names.
type Dependency struct {
	OID uint32 `json:"oid"`
	// Used lists the IDs of the columns that the view needs. Nil means all of them.
	Used []uint32 `json:"used"`
	// Keys has the OID of a primary key by which the view groups, if that lets it select the table's other columns.
	Keys []uint32 `json:"keys,omitempty"`
	// Qualified says that the relation's bare name did not find it.
	Qualified bool `json:"qualified,omitempty"`
	// Schema, Name and ColumnNames, by ID, are what the view's text calls them. The catalog sets all three.
	Schema      string            `json:"schema,omitempty"`
	Name        string            `json:"name"`
	ColumnNames map[uint32]string `json:"column_names"`
}

// RoleKind says what a role may do.
type RoleKind string

// The kinds of role.
const (
	Administrator RoleKind = "administrator"
	Writer        RoleKind = "writer"
	Reader        RoleKind = "reader"
)

// Role is a user. It never changes.
type Role struct {
	OID     uint32   `json:"oid"`
	Name    string   `json:"name"`
	Comment string   `json:"comment,omitempty"`
	Kind    RoleKind `json:"kind"`
	NoLogin bool     `json:"no_login,omitempty"`
	// Restricted is set for a role that has left pg_read_all_data.
	Restricted bool `json:"restricted,omitempty"`
	// MemberOf lists the roles whose rights this one shares.
	MemberOf []uint32 `json:"member_of,omitempty"`
	// Defaults are granted on what the role creates.
	Defaults []DefaultGrants `json:"defaults,omitempty"`
	// Verifier is a SCRAM-SHA-256 verifier in PostgreSQL's text form, or empty for no password.
	Verifier string `json:"verifier,omitempty"`
	// Settings are applied when the role connects.
	Settings map[string]string `json:"settings,omitempty"`
}

// Server is another database server, which holds foreign tables. It never changes.
type Server struct {
	OID   uint32 `json:"oid"`
	Name  string `json:"name"`
	Owner string `json:"owner,omitempty"`
	// Wrapper is empty for postgres_fdw.
	Wrapper string `json:"wrapper,omitempty"`
	// Prefix starts the names of the tables that are created on the server.
	Prefix  string            `json:"prefix,omitempty"`
	Options map[string]string `json:"options,omitempty"`
	// Mappings has the options, password included, of each user mapping, by role name or under PublicMapping.
	Mappings map[string]map[string]string `json:"mappings,omitempty"`
}

// PublicMapping names the user mapping of roles that have none of their own.
const PublicMapping = "public"

// Foreign says where a foreign table's rows are.
type Foreign struct {
	Server  uint32            `json:"server"`
	Options map[string]string `json:"options,omitempty"`
	// Layout is set for a table that is created and loaded from here.
	Layout *Layout `json:"layout,omitempty"`
	// Described is set for a table that was already on a cluster.
	Described *Described `json:"described,omitempty"`
	// Rows is the remote's estimate when it was last asked.
	Rows int64 `json:"rows"`
	// Moments are those of each column of numbers, by ID, in a sample that was read then.
	Moments map[uint32]Moments `json:"moments,omitempty"`
}

// object is a pointer to anything with an OID and a name. A state keeps each kind in a list ordered by OID.
type object interface {
	comparable
	identity() (oid uint32, name string)
}

func (s *Schema) identity() (uint32, string)   { return s.OID, s.Name }
func (q *Sequence) identity() (uint32, string) { return q.OID, q.Name }
func (t *Table) identity() (uint32, string)    { return t.OID, t.Name }
func (v *View) identity() (uint32, string)     { return v.OID, v.Name }
func (r *Role) identity() (uint32, string)     { return r.OID, r.Name }
func (s *Server) identity() (uint32, string)   { return s.OID, s.Name }
