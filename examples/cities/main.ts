import { openStore } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { runExample } from '../run-example.js'
import { withAdmin } from '../with-admin.js'
import { loadPlaces } from './load.js'
import { readPlaces } from './places.js'
import { cities } from './resources.js'

const REPORT_EVERY = 20_000

await runExample({
  port: 8081,
  dir: '.data/cities',

  async createApp(redis) {
    const store = await openStore({ redis, namespace: 'cities', resources: [cities] })

    const places = readPlaces()
    const began = performance.now()
    const inserted = await loadPlaces(store.handler('cities'), places, (done) => {
      if (done % REPORT_EVERY === 0) console.log(`Loading: ${done} of ${places.length}`)
    })
    const seconds = ((performance.now() - began) / 1000).toFixed(1)
    console.log(`${places.length} places, ${inserted} of them inserted now, in ${seconds} s.`)

    return withAdmin(store, restRouter(store, { cities: { modes: ['read', 'list'] } }))
  },

  welcome: (origin) => `Places from GeoNames (https://www.geonames.org, CC BY 4.0) are at ${origin}. Try:

  curl '${origin}/cities?sort=-population&limit=3'
  curl -i -G ${origin}/cities --data-urlencode 'filter={country:"NO"}' -d sort=-population -d limit=3 -d total=1
  curl -G ${origin}/cities --data-urlencode 'filter={name:{$prefix:"reykja"}}' -d sort=name
  curl -G ${origin}/cities --data-urlencode 'filter={featureCode:"PPLC",location.lat:{$lt:0}}' -d sort=location.lat -d limit=3
  curl ${origin}/cities/3143244

The admin page is at ${origin}/admin

Ctrl-C stops it.`,
})
