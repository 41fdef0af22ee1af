import type { SavedQuery } from "pulumi-datalake";

/** Saved in Athena, and run locally by name: `datalake query revenue_by_genre`. */
export const movieQueries: Record<string, SavedQuery> = {
  war_films_by_year: {
    description: "Budget against revenue for war films of 2000 to 2020",
    sql: `
      select f.ano_lancamento, count(*) as filmes, sum(f.orcamento) as orcamento, sum(f.receita) as receita
      from refined.fato_filmes_wide f
        join refined.ponte_filme_genero p on p.fato_filmes_sk = f.fato_filmes_sk
        join refined.dim_genero g on g.genero_sk = p.genero_sk
      where g.nome_genero = 'War' and f.ano_lancamento between 2000 and 2020
      group by f.ano_lancamento
      order by f.ano_lancamento`,
  },
  revenue_by_genre: {
    description: "Revenue shared out among each film's genres, so that it adds up to the total",
    sql: `
      select g.nome_genero, count(*) as filmes, cast(round(sum(f.receita * p.weight)) as bigint) as receita
      from refined.fato_filmes f
        join refined.ponte_filme_genero p on p.fato_filmes_sk = f.fato_filmes_sk
        join refined.dim_genero g on g.genero_sk = p.genero_sk
      group by g.nome_genero
      order by receita desc, g.nome_genero`,
  },
  best_companies: {
    description: "Production companies by revenue for each dollar of budget",
    sql: `
      select c.nome_produtora, count(*) as filmes, round(sum(f.receita) / sum(f.orcamento), 2) as retorno
      from refined.fato_filmes f
        join refined.ponte_filme_produtora p on p.fato_filmes_sk = f.fato_filmes_sk
        join refined.dim_produtora c on c.produtora_sk = p.produtora_sk
      where f.orcamento > 0 and c.id_produtora is not null
      group by c.id_produtora, c.nome_produtora
      order by retorno desc, c.nome_produtora
      limit 10`,
  },
  best_collections: {
    description: "Collections by revenue for each dollar of budget",
    sql: `
      select nome_colecao, count(*) as filmes, round(sum(receita) / sum(orcamento), 2) as retorno
      from refined.fato_filmes_wide
      where orcamento > 0 and id_colecao is not null
      group by id_colecao, nome_colecao
      order by retorno desc, nome_colecao
      limit 10`,
  },
  where_the_best_films_stream: {
    description: "The best-rated films that a subscription includes, and in how many countries",
    sql: `
      select f.titulo, f.nota_media, p.provider_name, count(*) as paises
      from refined.fato_filmes_wide f join trusted.tmdb_providers p on p.movie_id = f.id_filme
      where p.offer_kind = 'flatrate'
      group by f.id_filme, f.titulo, f.nota_media, p.provider_name
      order by f.nota_media desc, f.titulo, paises desc, p.provider_name
      limit 20`,
  },
};
