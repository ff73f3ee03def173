package main

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"

	"github.com/tilegp/tilegp/internal/testkit"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"tilegp": main}) }

func TestScripts(t *testing.T) {
	root, _ := filepath.Abs("../..")
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			binary, err := exec.LookPath("tilegp")
			env.Vars = append(env.Vars, "ROOT="+root, "TILEGP="+binary)
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits, "near": near, "address": address, "await": await, "get": get, "same-but-last": sameButLast,
		},
	})
}

// exits STATUS ARGS... runs tilegp.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	got := "exit status 0"
	if err := ts.Exec("tilegp", args[1:]...); err != nil {
		got = err.Error()
	}
	if got != "exit status "+args[0] {
		ts.Fatalf("%s, want %s", got, args[0])
	}
}

// near KEY.KEY WANT TOLERANCE checks a number in the JSON on standard output.
func near(ts *testscript.TestScript, _ bool, args []string) {
	value := json.RawMessage(ts.ReadFile("stdout"))
	for key := range strings.SplitSeq(args[0], ".") {
		var object map[string]json.RawMessage
		var list []json.RawMessage
		if index, err := strconv.Atoi(key); err == nil {
			ts.Check(json.Unmarshal(value, &list))
			value = list[index]
		} else {
			ts.Check(json.Unmarshal(value, &object))
			value = object[key]
		}
	}
	var numbers [3]float64
	ts.Check(json.Unmarshal([]byte("["+string(value)+","+args[1]+","+args[2]+"]"), &numbers))
	if gap := numbers[0] - numbers[1]; max(gap, -gap) > numbers[2] {
		ts.Fatalf("%s = %s, want %s within %s", args[0], value, args[1], args[2])
	}
}

// address NAME sets a variable to a free address on loopback.
func address(ts *testscript.TestScript, _ bool, args []string) {
	free, err := testkit.FreeAddress()
	ts.Check(err)
	ts.Setenv(args[0], free)
}

func poll(ts *testscript.TestScript, pattern string, read func() []byte) {
	for deadline := time.Now().Add(time.Minute); !regexp.MustCompile(pattern).Match(read()); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			ts.Fatalf("%q never appeared", pattern)
		}
	}
}

// await FILE PATTERN waits until the file matches.
func await(ts *testscript.TestScript, _ bool, args []string) {
	poll(ts, args[1], func() []byte { data, _ := os.ReadFile(ts.MkAbs(args[0])); return data })
}

// get URL PATTERN waits until the page matches.
func get(ts *testscript.TestScript, _ bool, args []string) {
	poll(ts, args[1], func() []byte {
		response, err := http.Get(args[0])
		if err != nil {
			return nil
		}
		defer response.Body.Close()
		page, _ := io.ReadAll(response.Body)
		return page
	})
}

// same-but-last FILE FILE compares two CSV files without their last column.
func sameButLast(ts *testscript.TestScript, _ bool, args []string) {
	last := regexp.MustCompile(`(?m),[^,]*$`)
	if last.ReplaceAllString(ts.ReadFile(args[0]), "") != last.ReplaceAllString(ts.ReadFile(args[1]), "") {
		ts.Fatalf("the tables differ")
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for commands := []*cobra.Command{(&app{}).rootCommand()}; len(commands) > 0; commands = commands[1:] {
		commands = append(commands, commands[0].Commands()...)
		if !strings.Contains(commands[0].Example, commands[0].CommandPath()) {
			t.Errorf("%s has none", commands[0].CommandPath())
		}
	}
}
