// Writes the SDK of the package schema on standard input, with the generators that Pulumi's language hosts call.
//
//	generate-sdk python|go DIRECTORY
package main

import (
	"encoding/json"
	"log"
	"os"
	"path/filepath"

	golang "github.com/pulumi/pulumi/pkg/v3/codegen/go"
	"github.com/pulumi/pulumi/pkg/v3/codegen/python"
	"github.com/pulumi/pulumi/pkg/v3/codegen/schema"
)

// The schema refers to no other package.
type noPackages struct{ schema.ReferenceLoader }

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	language, directory := os.Args[1], os.Args[2]
	var spec schema.PackageSpec
	check(json.NewDecoder(os.Stdin).Decode(&spec))
	pkg, problems, err := schema.BindSpec(spec, noPackages{}, schema.ValidationOptions{})
	check(err)
	if problems.HasErrors() {
		log.Fatal(problems)
	}

	var files map[string][]byte
	if language == "go" {
		files, err = golang.GeneratePackage("generate-sdk", pkg, nil)
	} else {
		files, err = python.GeneratePackage("generate-sdk", pkg, nil, noPackages{})
	}
	check(err)
	for name, content := range files {
		path := filepath.Join(directory, name)
		check(os.MkdirAll(filepath.Dir(path), 0o755))
		check(os.WriteFile(path, content, 0o644))
	}
}
