package manual

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/lightyear-bgp/lightyear/internal/config"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

// asJSON returns a YAML file as an editor gives it to a schema.
func asJSON(text string) object {
	var root yaml.Node
	var document object
	var untime func(*yaml.Node)
	untime = func(n *yaml.Node) {
		if n.Tag == "!!timestamp" {
			n.Tag = "!!str"
		}
		for _, child := range n.Content {
			untime(child)
		}
	}
	err := yaml.Unmarshal([]byte(text), &root)
	if untime(&root); err == nil {
		err = root.Decode(&document)
	}
	return decodeJSON(string(must(json.Marshal(must(document, err)))))
}

func everyKey() (files []object) {
	for text := range strings.SplitSeq(read("internal/testing/manual/testdata/everykey.yaml"), "\n---\n") {
		files = append(files, asJSON(text))
	}
	return files
}

// complaint returns a function that gives what lightyear says against a property file for figure 1, or "".
func complaint(t *testing.T) func(file object) string {
	t.Helper()
	net := fixture.Load(t, "examples/figure1/configs")
	return func(file object) string {
		if _, err := fixture.Bind(net, string(must(yaml.Marshal(file)))); err != nil {
			return err.Error()
		}
		return ""
	}
}

var (
	unknownKey = regexp.MustCompile(`unknown key "\?+" in ([\w -]+?)(?: of the short form)?(?:; expected one of: (.*))?$`)
	missingKey = regexp.MustCompile(` needs "| takes "from"`)
)

// The keys that the code knows are taken from its messages, so a new one fails here until the samples, and so the schema, have it.
func TestTheSchemaHasEveryKeyOfThePropertyFile(t *testing.T) {
	t.Parallel()
	schema, complain := jsonschema.NewCompiler().MustCompile(propertiesSchema), complaint(t)
	known, used := map[string]string{}, map[string][]string{}
	_, known["a property"], _ = strings.Cut(complain(object{"properties": "text"}), "keys among: ") // too many to be suggested
	_, notAMap := fixture.Bind(nil, "text")
	_, known["a property file"], _ = strings.Cut(notAMap.Error(), "keys among: ")
	for _, file := range everyKey() {
		if err, said := schema.Validate(file), complain(file); err != nil || said != "" {
			t.Fatalf("%v\n%s", err, said)
		}
		eachObject(file, "", func(o object, pointer string) {
			keys := keysOf(o)
			o["????????"] = "R1"
			if m := unknownKey.FindStringSubmatch(complain(file)); m != nil && o["use"] != "<kind>" {
				if schema.Validate(file) == nil {
					t.Errorf("the schema allows any key in %s, at %s", m[1], pointer)
				}
				used[m[1]], known[m[1]] = append(used[m[1]], keys...), known[m[1]]+" "+m[2]
			}
			delete(o, "????????")
		})
	}
	// A template's keys can be too many as well, so they are read from the library.
	for _, path := range must(filepath.Glob("internal/invariants/library/*.yaml")) {
		for name, template := range asJSON(read(path)) {
			if parameters, _ := template.(object)["parameters"].(object); filepath.Base(path) != "frames.yaml" {
				known[name] += " use " + inOrder(keysOf(parameters))
			}
		}
	}
	for what, list := range known {
		keys := strings.Fields(strings.ReplaceAll(list, ",", ""))
		if len(keys) == 0 {
			t.Errorf("no message lists the keys of %s", what)
		}
		for _, key := range keys {
			if !slices.Contains(used[what], key) {
				t.Errorf("no sample has %q in %s; add it to testdata/everykey.yaml and to %s", key, what, propertiesSchema)
			}
		}
	}
}

func TestThePropertyFileHasEveryKeyOfTheSchema(t *testing.T) {
	t.Parallel()
	compiler := jsonschema.NewCompiler()
	var samples []object // which the test above has lightyear read
	for _, file := range everyKey() {
		eachObject(file, "", func(o object, _ string) { samples = append(samples, o) })
	}
	eachObject(decodeJSON(read(propertiesSchema)), "", func(o object, pointer string) {
		if o["additionalProperties"] != false {
			return
		}
		part := compiler.MustCompile(propertiesSchema + "#" + pointer)
		for key := range part.Properties {
			if !slices.ContainsFunc(samples, func(sample object) bool { return sample[key] != nil && part.Validate(sample) == nil }) {
				t.Errorf("the schema has %q at %s, and no file that lightyear reads has it", key, pointer)
			}
		}
	})
	got, want := choices(compiler.MustCompile(propertiesSchema+"#/definitions/dialect")), inOrder(append(config.Dialects(), config.Ignore, config.Outside))
	if got != want {
		t.Errorf("the schema's dialects are %s, and the code's %s", got, want)
	}
}

func TestTheSchemaAndTheCodeNeedTheSameKeys(t *testing.T) {
	t.Parallel()
	schema, complain := jsonschema.NewCompiler().MustCompile(propertiesSchema), complaint(t)
	needed := 0
	for _, file := range everyKey() {
		eachObject(file, "", func(o object, pointer string) {
			for _, key := range keysOf(o) {
				value := o[key]
				delete(o, key)
				if said := complain(file); said == "" && schema.Validate(file) != nil {
					t.Errorf("only the schema needs %s/%s", pointer, key)
				} else if missingKey.MatchString(said) && o["use"] != "<kind>" {
					if needed++; schema.Validate(file) == nil {
						t.Errorf("only the code needs %s/%s: %s", pointer, key, said)
					}
				}
				o[key] = value
			}
		})
	}
	if needed < 50 {
		t.Errorf("only %d keys were found to be needed", needed)
	}
}

func TestTheSchemaAndTheCodeRefuseBadValues(t *testing.T) {
	t.Parallel()
	schema, complain := jsonschema.NewCompiler().MustCompile(propertiesSchema), complaint(t)
	const fine = "\nproperties: [{use: no-bogons, from: external}]"
	for _, text := range []string{
		"version: 2" + fine,
		"configs: [a, b]" + fine,
		"sessions: [{R1: 10.0.0.2}]" + fine,
		"nodes: {a: {session: bgp}}" + fine,
		"nodes: {a: []}" + fine,
		"define: {a: [ipv4]}" + fine,
		"ghosts: {a: {from: R1, through: R2}}" + fine,
		"waivers: [{property: a, reason: b, at: R1, expires: tomorrow}]" + fine,
		"waivers: [{property: a, reason: b, fingerprint: abc}]" + fine,
		"properties: [{use: no-bogon, from: external}]",
		"properties: [{use: no-bogons, from: external, to: external}]",
		"properties: [{use: prefix-length, from: external, max_ipv4: 33}]",
		"properties: [{name: a, at: R1, always: true, given: true}]",
		"properties: [{name: a, at: R1, always: true, infer: perhaps}]",
		"properties: [{name: a, converges: false}]",
		"properties: [{name: a, converges: true, costs: {R1: {R2: -1}}}]",
		"properties: [{name: a, path: [R1], given: true, eventually: true}]",
		"properties: [{name: a, from: R1, to: R2, given: true, eventually: true, tolerate: 17}]",
	} {
		if file := asJSON(text); complain(file) == "" || schema.Validate(file) == nil {
			t.Errorf("%s\nthe code says %q, and the schema %v", text, complain(file), schema.Validate(file))
		}
	}
}

func TestThePropertyFilesThatWeShipOrWriteFitTheSchema(t *testing.T) {
	t.Parallel()
	files := map[string]string{
		"init":  lightyear(t, "init", "--configs", "examples/figure1/configs", "--output", "-"),
		"infer": lightyear(t, "infer", "--props", "examples/figure1/notransit.yaml"),
	}
	for _, kind := range [][]string{{"mesh"}, {"fattree"}, {"gadget"}, {"wan", "--regions", "2", "--routers-per-region", "3", "--peers", "1"}} {
		dir := t.TempDir()
		lightyear(t, slices.Concat([]string{"generate"}, kind, []string{"--output", dir})...)
		files[kind[0]] = read(filepath.Join(dir, "props.yaml"))
	}
	for _, path := range must(filepath.Glob("examples/*/*.yaml")) {
		if text := read(path); strings.Contains(text, "\nproperties:") {
			files[path] = text
		}
	}
	schema := jsonschema.NewCompiler().MustCompile(propertiesSchema)
	for name, text := range files {
		if err := schema.Validate(asJSON(text)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}
