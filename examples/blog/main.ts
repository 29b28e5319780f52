import { openStore } from 'redis-resources'
import { runExample } from '../run-example.js'
import { withAdmin } from '../with-admin.js'
import { blogApp } from './app.js'
import { resources } from './resources.js'
import { loadSamplesOnce } from './samples.js'

await runExample({
  port: 8080,
  dir: '.data',

  async createApp(redis) {
    const store = await openStore({ redis, namespace: 'blog', resources })
    await loadSamplesOnce(store, redis)
    return withAdmin(store, blogApp(store))
  },

  welcome: (origin) => `The blog is at ${origin}. Try:

  curl ${origin}/users
  curl -i -G ${origin}/users --data-urlencode 'filter={age:{$gte:18}}' -d sort=-age -d limit=2 -d total=1
  curl -G ${origin}/posts --data-urlencode 'filter={public:true}' -d sort=meta.title
  curl ${origin}/posts -H 'Content-Type: application/json' -d '{"user":"ada","meta":{"title":"From curl"}}'
  curl -X PATCH ${origin}/users/ada -H 'Content-Type: application/json' -d '{"age":37}'
  curl '${origin}/users/ada/posts?public=true'
  curl -G ${origin}/posts/hello --data-urlencode 'fields=meta{title},user{name},comments{body,user{name}}'
  curl ${origin}/posts/bees/comments -H 'Content-Type: application/json' -d '{"user":"bao","body":"Noted."}'
  curl '${origin}/posts/published?limit=2'

Browse the API at ${origin}/docs
The admin page is at ${origin}/admin

Ctrl-C stops it.`,
})
