package shards

import (
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Install returns the library that Variable names. If that is not set, npm fetches it into the user's cache, once.
func Install() (library string, err error) {
	if library = os.Getenv(Variable); library != "" {
		return library, nil
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir, name := filepath.Join(cache, "oagsrv-clickhouse"), Package[:strings.LastIndex(Package, "@")]
	library = filepath.Join(dir, "node_modules", name, "libchdb.so")
	if _, err := os.Stat(library); err == nil {
		return library, nil
	}
	log.Printf("Installing ClickHouse (570 MB) in %s...", dir)
	install := exec.Command("npm", "install", "--ignore-scripts", "--prefix", dir, Package)
	install.Stderr = os.Stderr
	return library, install.Run()
}
