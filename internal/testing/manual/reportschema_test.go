package manual

import (
	"encoding"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/lightyear-bgp/lightyear/internal/analysis/dispute"
	"github.com/lightyear-bgp/lightyear/internal/checks"
	"github.com/lightyear-bgp/lightyear/internal/checks/verdict"
	"github.com/lightyear-bgp/lightyear/internal/report"
	"github.com/lightyear-bgp/lightyear/internal/testing/fixture"
)

func jsonType(typ reflect.Type) string {
	switch kind := typ.Kind(); {
	case kind == reflect.String || typ.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return "string"
	case kind == reflect.Bool:
		return "boolean"
	case kind == reflect.Slice || kind == reflect.Array:
		return "array"
	case kind == reflect.Struct || kind == reflect.Map:
		return "object"
	}
	return "integer"
}

// describes holds a schema to the JSON of a type: the same fields, of the same types, and the same that may be left out.
func describes(t *testing.T, s *jsonschema.Schema, typ reflect.Type, path string) {
	t.Helper()
	if s = resolved(s); typ.Kind() == reflect.Pointer {
		if typ = typ.Elem(); s.AnyOf != nil {
			s = resolved(s.AnyOf[0]) // the other is null
		}
	}
	if want := jsonType(typ); s.Types == nil || inOrder(s.Types.ToStrings()) != want {
		t.Errorf("%s is %v in the schema, and %s in the code", path, s.Types, want)
	} else if want == "array" {
		describes(t, s.Items.(*jsonschema.Schema), typ.Elem(), path+"[]")
	}
	if jsonType(typ) != "object" || typ.Kind() == reflect.Map || strings.HasSuffix(path, ".layout") {
		return
	}
	var all, required []string
	for _, field := range reflect.VisibleFields(typ) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if !field.IsExported() || field.Anonymous || name == "-" {
			continue
		}
		if all = append(all, name); options == "" {
			required = append(required, name)
		}
		if part := s.Properties[name]; part != nil {
			describes(t, part, field.Type, path+"."+name)
		}
	}
	if inOrder(keysOf(s.Properties)) != inOrder(all) || inOrder(s.Required) != inOrder(required) {
		t.Errorf("%s has %v and needs %v in the schema; in the code it has %v and needs %v", path, keysOf(s.Properties), s.Required, all, required)
	}
}

func TestTheSchemaHasTheReportsFieldsAndNoOthers(t *testing.T) {
	t.Parallel()
	compiler := jsonschema.NewCompiler()
	describes(t, compiler.MustCompile(reportSchema), reflect.TypeFor[report.Verdicts](), "report")
	describes(t, compiler.MustCompile(convergeSchema), reflect.TypeFor[report.Convergence](), "converge")
	var kinds []string
	for kind := range checks.Lookup { // which comes last, and is no check
		kinds = append(kinds, kind.String())
	}
	for pointer, want := range map[string][]string{
		"status":                   {verdict.Proved.String(), verdict.Failed.String(), verdict.Unknown.String()},
		"finding/properties/check": kinds,
		"run/properties/outcome":   {dispute.Settles.String(), dispute.Oscillates.String(), dispute.ManyStates.String()},
		"finding/properties/phase": {checks.Safety.String(), checks.Propagation.String(), checks.NoInterference.String()},
	} {
		if got := choices(compiler.MustCompile(reportSchema + "#/definitions/" + pointer)); got != inOrder(want) {
			t.Errorf("%s is one of %s in the schema, and of %v in the code", pointer, got, want)
		}
	}
}

func TestReportsFitTheSchema(t *testing.T) {
	t.Parallel()
	const written, faulty = "examples/figure1/notransit.yaml", "examples/mistagged"
	dir, schema := t.TempDir(), jsonschema.NewCompiler().MustCompile(reportSchema)
	inferred := write(t, filepath.Join(dir, "inferred.yaml"), fixture.WithoutInvariants(t, read(written))+`
  - {name: dropped, path: [ISP1, R1, R2, ISP2], given: "as_path == [64501]", eventually: true}
  - {name: few-paths, from: Customer, to: R1, tolerate: 3, given: customer, eventually: true}
  - {name: impossible, at: R1, always: true, assume: [{at: external -> routers, holds: false}]}
waivers:
  - {property: no-transit, at: routers, reason: applied, expires: 2999-01-01}
  - {property: dropped, at: routers, reason: expired, expires: 2000-01-01}
  - {property: gone, at: routers, reason: stale}
`)
	var all strings.Builder
	run := func(name string, args ...string) string {
		text := lightyear(t, slices.Concat(args, []string{"--format", "json"})...)
		if err := schema.Validate(decodeJSON(text)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		all.WriteString(text)
		return write(t, filepath.Join(dir, name), text)
	}
	run("proved", "verify", "--props", written)
	lightyear(t, "generate", "gadget", "--output", dir)
	run("wheel", "verify", "--props", filepath.Join(dir, "props.yaml"))
	run("timed-out", "verify", "--props", written, "--timeout", "1ns")
	run("known", "verify", "--props", written, "--configs", faulty, "--baseline", run("failed", "verify", "--props", written, "--configs", faulty))
	run("merged", "merge",
		run("first", "verify", "--props", inferred, "--configs", faulty, "--shard", "1/2"),
		run("second", "verify", "--props", inferred, "--configs", faulty, "--shard", "2/2"))
	for _, word := range strings.Fields("witness wheel broken hint reasons cut_short waived known shard pass fail applied stale expired unchecked premise") {
		if !strings.Contains(all.String(), `"`+word+`"`) {
			t.Errorf("no report has %q", word)
		}
	}
}

func TestConvergesReportsFitTheSchema(t *testing.T) {
	t.Parallel()
	schema := jsonschema.NewCompiler().MustCompile(convergeSchema)
	for _, args := range []string{
		"--spp examples/converge/bad-gadget.yaml", "--spp examples/converge/disagree-gadget.yaml", "--spp examples/converge/good-gadget.yaml --run",
		"--algebra examples/converge/gao-rexford-a.yaml", "--configs examples/figure1/configs", "--configs examples/figure1/configs --timeout 1ns",
	} {
		if err := schema.Validate(decodeJSON(lightyear(t, strings.Fields("converge --format json "+args)...))); err != nil {
			t.Errorf("%s: %v", args, err)
		}
	}
}
