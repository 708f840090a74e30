package main

import (
	"math"
	"testing"
	"testing/fstest"
)

func TestCgroupLimit(t *testing.T) {
	const v1, unlimited = "5:cpu,cpuacct:/other\n4:memory:/pods/a/b\n0::/\n", "9223372036854771712\n"
	for name, c := range map[string]struct {
		memberships string
		limits      map[string]string
		want        int64
	}{
		"no cgroups": {"", nil, math.MaxInt64},
		"version 2":  {"0::/pods/a\n", map[string]string{"pods/a/memory.max": "max\n", "pods/memory.max": "500\n"}, 500},
		"version 1, nested": {v1, map[string]string{
			"memory/memory.limit_in_bytes": unlimited, "memory/pods/a/memory.limit_in_bytes": "300\n",
			"memory/pods/a/b/memory.limit_in_bytes": "400\n", "memory/other/memory.limit_in_bytes": "1\n",
		}, 300},
		"version 1, mounted at the group": {v1, map[string]string{"memory/memory.limit_in_bytes": "200\n"}, 200},
		"version 1, mounted at its parent": {v1, map[string]string{
			"memory/memory.limit_in_bytes": "200\n", "memory/b/memory.limit_in_bytes": "100\n",
		}, 100},
	} {
		root := fstest.MapFS{"proc/self/cgroup": {Data: []byte(c.memberships)}}
		for file, text := range c.limits {
			root["sys/fs/cgroup/"+file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := cgroupLimit(root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
