package expr

// Catalog answers the functions that look at the system catalogs.
type Catalog interface{}
