<clickhouse>
  <listen_host>127.0.0.1</listen_host>
  <tcp_port>{{.Port}}</tcp_port>
  <path>{{.Dir}}/data/</path>
  <users_config>{{.Dir}}/config.xml</users_config>
  <send_crash_reports><enabled>false</enabled></send_crash_reports>
  <mark_cache_size>134217728</mark_cache_size>
  <background_pool_size>2</background_pool_size>
  <background_merges_mutations_concurrency_ratio>16</background_merges_mutations_concurrency_ratio>
  <background_schedule_pool_size>4</background_schedule_pool_size>
  <remote_servers>
    <main>
      {{- range .Ports}}
      <shard>
        <replica>
          <host>127.0.0.1</host><port>{{.}}</port><user>oagsrv</user><password>{{$.Password}}</password>
        </replica>
      </shard>
      {{- end}}
    </main>
  </remote_servers>
  <profiles><default><max_threads>{{.Threads}}</max_threads></default></profiles>
  <quotas><default/></quotas>
  <users>
    <!-- The node's own command line is this user, who can have no password, and so gets no rights to data. -->
    <default>
      <password></password>
      <networks><ip>127.0.0.1</ip></networks>
      <grants><query>GRANT SYSTEM LISTEN ON *.*</query></grants>
      <profile>default</profile>
      <quota>default</quota>
    </default>
    <oagsrv>
      <password>{{.Password}}</password>
      <networks><ip>127.0.0.1</ip></networks>
      <profile>default</profile>
      <quota>default</quota>
    </oagsrv>
  </users>
</clickhouse>
