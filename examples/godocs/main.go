// Godocs prints the doc comments of Go's standard library as JSON Lines, a document for each
// source file. It is real English text that needs no download:
//
//	go run ./examples/godocs | stickbreak fit - -o out
//
// An argument names another tree of Go source.
package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/doc/comment"
	"go/parser"
	"go/token"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// minWords leaves out the files that have hardly any comments.
const minWords = 40

type document struct {
	ID      string `json:"id"`
	Package string `json:"package"`
	Text    string `json:"text"`
}

func main() {
	log.SetFlags(0)
	root, err := sourceRoot()
	if err != nil {
		log.Fatal(err)
	}
	out := bufio.NewWriter(os.Stdout)
	if err := write(out, os.DirFS(root)); err != nil {
		log.Fatalf("%s: %v", root, err)
	}
	if err := out.Flush(); err != nil {
		log.Fatal(err)
	}
}

func sourceRoot() (string, error) {
	if len(os.Args) > 1 {
		return os.Args[1], nil
	}
	root, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		return "", fmt.Errorf("cannot ask go where its source is: %w", err)
	}
	return filepath.Join(strings.TrimSpace(string(root)), "src"), nil
}

func write(out io.Writer, tree fs.FS) error {
	encoder := json.NewEncoder(out)
	seen := map[string]bool{}
	return fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (name == "cmd" || strings.ContainsAny(entry.Name()[:1], "._") || slices.Contains([]string{"vendor", "testdata"}, entry.Name())):
			return fs.SkipDir
		case entry.IsDir() || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		if text := prose(source, seen); len(strings.Fields(text)) >= minWords {
			return encoder.Encode(document{name, path.Dir(name), text})
		}
		return nil
	})
}

// prose returns the doc comments of a file that was written by hand, without their code, and
// without those that were seen before: files for different systems repeat theirs.
func prose(source []byte, seen map[string]bool) string {
	file, err := parser.ParseFile(token.NewFileSet(), "", source, parser.ParseComments|parser.SkipObjectResolution)
	if err != nil || ast.IsGenerated(file) {
		return ""
	}
	var text strings.Builder
	ast.Inspect(file, func(node ast.Node) bool {
		var group *ast.CommentGroup
		switch node := node.(type) {
		case *ast.File:
			group = node.Doc
		case *ast.FuncDecl:
			group = node.Doc
		case *ast.GenDecl:
			group = node.Doc
		case *ast.TypeSpec:
			group = node.Doc
		case *ast.ValueSpec:
			group = node.Doc
		case *ast.Field:
			group = node.Doc
		case *ast.BlockStmt:
			return false
		}
		if words := group.Text(); words != "" && !seen[words] && !strings.HasPrefix(words, "Copyright") {
			seen[words] = true
			doc := new(comment.Parser).Parse(words)
			doc.Content = slices.DeleteFunc(doc.Content, func(block comment.Block) bool {
				_, isCode := block.(*comment.Code)
				return isCode
			})
			text.Write((&comment.Printer{TextWidth: -1}).Text(doc))
		}
		return true
	})
	return text.String()
}
