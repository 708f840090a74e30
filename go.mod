module oagsrv

go 1.26
