select id, tituloPincipal, tituloOriginal, anoLancamento, tempoMinutos, genero, notaMedia, numeroVotos,
  generoArtista, personagem, nomeArtista
from read_csv('$DATA/imdb/series/**/*.csv', auto_detect = false, header = true, delim = '|', nullstr = ['\N', ''], columns = {
  id: 'varchar', tituloPincipal: 'varchar', tituloOriginal: 'varchar', anoLancamento: 'int', anoTermino: 'int', tempoMinutos: 'varchar',
  genero: 'varchar', notaMedia: 'float', numeroVotos: 'int', generoArtista: 'varchar', personagem: 'varchar',
  nomeArtista: 'varchar', anoNascimento: 'int', anoFalecimento: 'int', profissao: 'varchar', titulosMaisConhecidos: 'varchar'
})
