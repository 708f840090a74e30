package portable

import (
	"bytes"
	"cmp"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"oagsrv/test/testkit"
)

// listed is a package as go list describes it.
type listed struct {
	ImportPath, Dir           string
	GoFiles, CgoFiles, SFiles []string
	ImportMap                 map[string]string
}

// importer finds the packages that one package imports.
type importer struct {
	checked map[string]*types.Package
	renamed map[string]string
}

func (i importer) Import(path string) (*types.Package, error) {
	return i.checked[cmp.Or(i.renamed[path], path)], nil
}

func TestServerTypeChecks(t *testing.T) {
	for _, system := range []string{"darwin", "linux"} {
		t.Run(system+"/arm64", func(t *testing.T) {
			list := exec.Command("go", "list", "-deps", "-json", "./cmd/oagsrv")
			list.Dir, list.Env = testkit.Root(), append(os.Environ(), "GOOS="+system, "GOARCH=arm64", "CGO_ENABLED=1")
			out, err := list.Output()
			if err != nil {
				t.Fatal(err)
			}
			checked := map[string]*types.Package{"unsafe": types.Unsafe}
			// A package is listed after those that it imports.
			for packages := json.NewDecoder(bytes.NewReader(out)); packages.More(); {
				var p listed
				if err := packages.Decode(&p); err != nil {
					t.Fatal(err)
				} else if checked[p.ImportPath] == nil {
					checked[p.ImportPath] = check(t, p, importer{checked, p.ImportMap})
				}
			}
			if checked["oagsrv/cmd/oagsrv"].Scope().Lookup("main") == nil {
				t.Error("the server was not checked")
			}
		})
	}
}

// check reads all of our own packages, and only the declarations of others.
func check(t *testing.T, p listed, imports importer) *types.Package {
	ours, positions := strings.HasPrefix(p.ImportPath, "oagsrv/"), token.NewFileSet()
	var files []*ast.File
	for _, name := range append(p.GoFiles, p.CgoFiles...) {
		file, err := parser.ParseFile(positions, filepath.Join(p.Dir, name), nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			if f, ok := declaration.(*ast.FuncDecl); ok && ours && f.Body == nil && len(p.SFiles) == 0 {
				t.Errorf("%s: %s has no body and no assembly", positions.Position(f.Pos()), f.Name)
			}
		}
		files = append(files, file)
	}
	config := types.Config{
		Importer: imports, FakeImportC: true, IgnoreFuncBodies: !ours, Sizes: types.SizesFor("gc", "arm64"),
		Error: func(err error) {
			if ours {
				t.Error(err)
			}
		},
	}
	checked, _ := config.Check(p.ImportPath, positions, files, nil) // Error has seen each.
	return checked
}
